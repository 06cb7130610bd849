// Package stall has the error for what no retry will cure.
package stall

import "fmt"

// Error is something that a person has to put right. Its message goes into the status, and so never holds a secret.
type Error struct {
	// Reason is that of the Stalled condition.
	Reason  string
	Message string
}

// Errorf returns an Error with a formatted message.
func Errorf(reason, format string, args ...any) *Error {
	return &Error{Reason: reason, Message: fmt.Sprintf(format, args...)}
}

func (e *Error) Error() string { return e.Message }
