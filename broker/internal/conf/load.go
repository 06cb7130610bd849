// Package conf reads nats.conf files, and decodes them with errors that give
// the file, the line and the cause.
package conf

import (
	"fmt"

	grammar "github.com/nats-io/nats-server/v2/conf"
)

// Load parses the file at path, with what it includes.
func Load(path string) (Value, error) {
	root, err := grammar.ParseFileWithChecks(path)
	if err != nil {
		return Value{}, fmt.Errorf("%s: %w", path, err)
	}
	return Value{raw: root, file: path}, nil
}
