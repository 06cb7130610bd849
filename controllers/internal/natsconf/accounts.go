package natsconf

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/eider-mq/eider/api/v1alpha1"
	"github.com/eider-mq/eider/internal/subject"
)

func (r *renderer) account(spec v1alpha1.Account) block {
	account := block{
		"users":               listOf(spec.Users, r.user),
		"default_permissions": r.permissions(spec.DefaultPermissions),
		"exports": listOf(spec.Exports, func(export v1alpha1.Export) value {
			return block{sharingKey(export.Type): text(export.Subject), "accounts": texts(export.Accounts)}
		}),
		"imports": listOf(spec.Imports, func(imported v1alpha1.Import) value {
			source := block{"account": text(imported.Account), "subject": text(imported.Subject)}
			return block{sharingKey(imported.Type): source, "to": text(imported.To)}
		}),
	}
	if spec.MaxConnections > 0 {
		account["limits"] = block{"max_connections": number(spec.MaxConnections)}
	}
	return account
}

func sharingKey(sharing v1alpha1.Sharing) string { return strings.ToLower(string(sharing)) }

// sharedWith returns the account of a name, or an empty one.
func (r *renderer) sharedWith(account v1alpha1.Account, name v1alpha1.AccountName, all []v1alpha1.Account) v1alpha1.Account {
	i := slices.IndexFunc(all, func(other v1alpha1.Account) bool { return other.Name == name })
	if i < 0 {
		r.fail(v1alpha1.ReasonInvalidSpec, "account %s shares with %s, which is not an account", account.Name, name)
		return v1alpha1.Account{}
	}
	return all[i]
}

func (r *renderer) checkExports(account v1alpha1.Account, all []v1alpha1.Account) {
	for _, export := range account.Exports {
		if err := subject.Check(string(export.Subject)); err != nil {
			r.fail(v1alpha1.ReasonInvalidSpec, "account %s has a wrong export: %v", account.Name, err)
		}
		for _, name := range export.Accounts {
			r.sharedWith(account, name, all)
		}
	}
}

func (r *renderer) checkImports(account v1alpha1.Account, all []v1alpha1.Account) {
	seen := map[string]bool{}
	for _, imported := range account.Imports {
		offers := func(export v1alpha1.Export) bool {
			return export.Type == imported.Type && subject.Covers(string(export.Subject), string(imported.Subject)) &&
				(len(export.Accounts) == 0 || slices.Contains(export.Accounts, account.Name))
		}
		if !slices.ContainsFunc(r.sharedWith(account, imported.Account, all).Exports, offers) {
			r.fail(v1alpha1.ReasonInvalidSpec, "account %s does not export the %s %q to %s", imported.Account, sharingKey(imported.Type), imported.Subject, account.Name)
		}
		rename, err := renaming(imported)
		if err != nil {
			r.fail(v1alpha1.ReasonInvalidSpec, "account %s has a wrong import: %v", account.Name, err)
			continue
		}
		key := fmt.Sprintln(imported.Type, imported.Account, rename)
		if seen[key] {
			r.fail(v1alpha1.ReasonInvalidSpec, "account %s imports %q twice", account.Name, imported.Subject)
		}
		seen[key] = true
	}
}

// renaming allows any subjects to lead to a service that has only one.
func renaming(imported v1alpha1.Import) (*subject.Transform, error) {
	theirs, ours := string(imported.Subject), string(cmp.Or(imported.To, imported.Subject))
	if imported.Type == v1alpha1.SharingService && !subject.HasWildcard(theirs) {
		return subject.NewMerging(ours, theirs)
	}
	return subject.NewRenaming(theirs, ours)
}
