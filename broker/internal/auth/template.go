package auth

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/nats-io/jwt/v2"

	"github.com/eider-mq/eider/internal/subject"
)

// maxExpansions bounds the subjects made of one template, which can use several tags of many values.
const maxExpansions = 4096

var placeholder = regexp.MustCompile(`\{\{\s*([\w-]*)\(?(.*?)\)?\s*\}\}`)

// fillTemplate replaces the placeholders, such as {{name()}}, in a scoped signing key's permissions.
func fillTemplate(p *jwt.Permissions, user *jwt.UserClaims, account *jwt.AccountClaims) error {
	for _, side := range []*jwt.Permission{&p.Pub, &p.Sub} {
		var filled jwt.Permission
		for _, template := range side.Allow {
			subjects, err := expand(template, user, account)
			if err != nil {
				return err
			}
			filled.Allow = append(filled.Allow, subjects...)
		}
		for _, template := range side.Deny {
			subjects, err := expand(template, user, account)
			if err != nil || len(subjects) == 0 {
				return fmt.Errorf("the deny entry %q cannot be filled in", template)
			}
			filled.Deny = append(filled.Deny, subjects...)
		}
		// An allow list that came to nothing must not allow everything.
		if len(side.Allow) > 0 && len(filled.Allow) == 0 {
			filled.Deny = append(filled.Deny, ">")
		}
		*side = filled
	}
	return nil
}

// expand returns the valid subjects that a template stands for.
func expand(template string, user *jwt.UserClaims, account *jwt.AccountClaims) ([]string, error) {
	starts, done := []string{""}, 0
	for _, at := range placeholder.FindAllStringSubmatchIndex(template, -1) {
		values, err := valuesOf(template[at[2]:at[3]], template[at[4]:at[5]], user, account)
		if err != nil {
			return nil, err
		}
		if len(starts)*len(values) > maxExpansions {
			return nil, fmt.Errorf("%q stands for more than %d subjects", template, maxExpansions)
		}
		var longer []string
		for _, start := range starts {
			for _, value := range values {
				if !strings.ContainsAny(value, " \t") { // a space would begin a queue name
					longer = append(longer, start+template[done:at[0]]+value)
				}
			}
		}
		starts, done = longer, at[1]
	}
	var subjects []string
	for _, start := range starts {
		if filter, _, _ := strings.Cut(start+template[done:], " "); subject.ValidFilter(filter) {
			subjects = append(subjects, start+template[done:])
		}
	}
	return subjects, nil
}

func valuesOf(function, argument string, user *jwt.UserClaims, account *jwt.AccountClaims) (values []string, _ error) {
	tags := user.Tags
	switch strings.ToLower(function) {
	case "name":
		return []string{user.Name}, nil
	case "subject":
		return []string{user.Subject}, nil
	case "account-name":
		return []string{account.Name}, nil
	case "account-subject":
		return []string{account.Subject}, nil
	case "account-tag":
		tags = account.Tags
	case "tag":
	default:
		return nil, fmt.Errorf("a permission template has no function %q", function)
	}
	for _, tag := range tags {
		if value, ok := strings.CutPrefix(tag, strings.ToLower(strings.TrimSpace(argument))+":"); ok {
			values = append(values, value)
		}
	}
	return values, nil
}
