package natsconf

import (
	"cmp"
	"slices"
	"strings"

	"github.com/nats-io/nkeys"

	"github.com/eider-mq/eider/api/v1alpha1"
	"github.com/eider-mq/eider/internal/subject"
)

// auth returns the top-level keys that say who may connect.
func (r *renderer) auth(spec *v1alpha1.Auth) block {
	if spec == nil {
		return nil
	}
	r.checkUsers(spec)
	switch {
	case spec.Operator != nil:
		return r.operator(spec.Operator)
	case spec.Token != nil:
		return block{"authorization": block{"token": text(r.secret(*spec.Token))}}
	}
	keys := block{
		// Even an empty block matters: without one, a lone system account leaves the broker open.
		"authorization":  block{"users": listOf(spec.Users, r.user), "default_permissions": r.permissions(spec.DefaultPermissions)},
		"system_account": text(spec.SystemAccount),
		"no_auth_user":   text(spec.NoAuthUser),
	}
	if len(spec.Accounts) > 0 {
		accounts := block{}
		for _, account := range spec.Accounts {
			r.checkExports(account, spec.Accounts)
			r.checkImports(account, spec.Accounts)
			r.accounts = append(r.accounts, account.Name)
			accounts[string(account.Name)] = r.account(account)
		}
		keys["accounts"] = accounts
	}
	return keys
}

func allUsers(spec *v1alpha1.Auth) []v1alpha1.User {
	users := slices.Clone(spec.Users)
	for _, account := range spec.Accounts {
		users = append(users, account.Users...)
	}
	return users
}

// checkUsers does what would cost the CRD's rules too much.
func (r *renderer) checkUsers(spec *v1alpha1.Auth) {
	seen := map[string]bool{}
	for _, user := range allUsers(spec) {
		name := cmp.Or(user.Name, user.NKey)
		if seen[name] {
			r.fail(v1alpha1.ReasonInvalidSpec, "spec.auth has the user %q twice", name)
		}
		seen[name] = true
		if user.NKey != "" && !nkeys.IsValidPublicUserKey(user.NKey) {
			r.fail(v1alpha1.ReasonInvalidSpec, "the nkey %s has a wrong checksum", user.NKey)
		}
	}
	if spec.NoAuthUser != "" && !seen[spec.NoAuthUser] {
		r.fail(v1alpha1.ReasonInvalidSpec, "spec.auth.noAuthUser %q is not a user", spec.NoAuthUser)
	}
}

func (r *renderer) user(spec v1alpha1.User) value {
	user := block{"user": text(spec.Name), "nkey": text(spec.NKey), "permissions": r.permissions(spec.Permissions)}
	if spec.Password != nil {
		user["password"] = text(r.secret(*spec.Password))
	}
	return user
}

func (r *renderer) permissions(spec *v1alpha1.Permissions) block {
	if spec == nil {
		return nil
	}
	r.checkRules(spec.Publish, false)
	r.checkRules(spec.Subscribe, true)
	return block{"publish": rules(spec.Publish), "subscribe": rules(spec.Subscribe), "allow_responses": boolean(spec.AllowResponses)}
}

// checkRules refuses what the CRD's pattern lets through and the broker does not.
func (r *renderer) checkRules(spec *v1alpha1.SubjectRules, mayQueue bool) {
	if spec == nil {
		return
	}
	for _, rule := range slices.Concat(spec.Allow, spec.Deny) {
		filter, _, hasQueue := strings.Cut(rule, " ")
		if !subject.ValidFilter(filter) {
			r.fail(v1alpha1.ReasonInvalidSpec, "the permission %q is not a valid subject, as > must come last", rule)
		}
		if hasQueue && !mayQueue {
			r.fail(v1alpha1.ReasonInvalidSpec, "the publish permission %q cannot have a queue group", rule)
		}
	}
}

func rules(spec *v1alpha1.SubjectRules) block {
	if spec == nil {
		return nil
	}
	return block{"allow": texts(spec.Allow), "deny": texts(spec.Deny)}
}
