package conf

import (
	"errors"
	"strings"
	"time"
)

// Decoder stores a value somewhere.
type Decoder func(Value) error

// Keys decodes a block. Each key is in lower case, with its other names after "|".
type Keys map[string]Decoder

// Decode passes each entry of a block to its decoder, and reports every problem.
func (k Keys) Decode(block Value) error {
	fields, err := block.Fields()
	if err != nil {
		return err
	}
	decoders := map[string]Decoder{}
	for names, decode := range k {
		for name := range strings.SplitSeq(names, "|") {
			decoders[name] = decode
		}
	}
	var problems []error
	for _, field := range fields {
		if decode := decoders[strings.ToLower(field.key)]; decode != nil {
			problems = append(problems, decode(field))
		} else if !field.variable {
			problems = append(problems, field.Errorf("is not an option that Eider has"))
		}
	}
	return errors.Join(problems...)
}

// Each decodes every item of a list.
func Each(decode Decoder) Decoder {
	return func(list Value) error {
		var problems []error
		for _, item := range list.Items() {
			problems = append(problems, decode(item))
		}
		return errors.Join(problems...)
	}
}

// String decodes text.
func String(into *string) Decoder {
	return func(v Value) (err error) {
		*into, err = v.Text()
		return err
	}
}

// Strings decodes a list of texts, or a single one.
func Strings(into *[]string) Decoder {
	return Each(func(v Value) error {
		text, err := v.Text()
		*into = append(*into, text)
		return err
	})
}

// Int decodes a whole number, which may have a suffix such as MB.
func Int(into *int) Decoder {
	return func(v Value) error {
		n, ok := v.raw.(int64)
		if !ok {
			return v.Errorf("must be a whole number, without quotes")
		}
		*into = int(n)
		return nil
	}
}

// Bool decodes true or false, yes or no, on or off.
func Bool(into *bool) Decoder {
	return func(v Value) error {
		b, ok := v.raw.(bool)
		if !ok {
			return v.Errorf("must be true or false, without quotes")
		}
		*into = b
		return nil
	}
}

// Duration decodes text such as "1m30s", or a number of seconds.
func Duration(into *time.Duration) Decoder {
	return func(v Value) error {
		switch raw := v.raw.(type) {
		case int64:
			*into = time.Duration(raw) * time.Second
			return nil
		case float64:
			*into = time.Duration(raw * float64(time.Second))
			return nil
		case string:
			if d, err := time.ParseDuration(raw); err == nil {
				*into = d
				return nil
			}
		}
		return v.Errorf(`must be a duration such as "30s"`)
	}
}
