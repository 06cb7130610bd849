package natsconf

import (
	"cmp"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nkeys"

	"github.com/eider-mq/eider/api/v1alpha1"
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
			r.checkSharing(account, spec.Accounts)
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

func (r *renderer) checkSharing(account v1alpha1.Account, all []v1alpha1.Account) {
	var named []v1alpha1.AccountName
	for _, export := range account.Exports {
		named = append(named, export.Accounts...)
	}
	for _, imported := range account.Imports {
		named = append(named, imported.Account)
	}
	for _, name := range named {
		if !slices.ContainsFunc(all, func(other v1alpha1.Account) bool { return other.Name == name }) {
			r.fail(v1alpha1.ReasonInvalidSpec, "account %s shares with %s, which is not an account", account.Name, name)
		}
	}
	for _, imported := range account.Imports {
		if !canRename(imported) {
			r.fail(v1alpha1.ReasonInvalidSpec, "account %s imports %q as %q, which must have the same wildcards", account.Name, imported.Subject, imported.To)
		}
		offers := func(export v1alpha1.Export) bool {
			return export.Type == imported.Type && covers(export.Subject, imported.Subject) &&
				(len(export.Accounts) == 0 || slices.Contains(export.Accounts, account.Name))
		}
		if !slices.ContainsFunc(all, func(other v1alpha1.Account) bool {
			return other.Name == imported.Account && slices.ContainsFunc(other.Exports, offers)
		}) {
			r.fail(v1alpha1.ReasonInvalidSpec, "account %s does not export the %s %q to %s", imported.Account, sharingKey(imported.Type), imported.Subject, account.Name)
		}
	}
}

var wildcardToken = regexp.MustCompile(`^(\*|\$\d+|\{\{.*\}\})$`)

// canRename reports whether To has a place for each wildcard of the subject, and no other.
func canRename(imported v1alpha1.Import) bool {
	wildcards := func(subject v1alpha1.Subject) (count [2]int) {
		for token := range strings.SplitSeq(string(subject), ".") {
			if wildcardToken.MatchString(token) {
				count[0]++
			} else if token == ">" {
				count[1]++
			}
		}
		return count
	}
	from := wildcards(imported.Subject)
	merges := sharingKey(imported.Type) == "service" && from == [2]int{}
	return imported.To == "" || merges || from == wildcards(imported.To)
}

// covers reports whether a matches every subject that b does.
func covers(a, b v1alpha1.Subject) bool {
	left, right := strings.Split(string(a), "."), strings.Split(string(b), ".")
	for i := range min(len(left), len(right)) {
		switch {
		case left[i] == ">":
			return true
		case right[i] == ">" || (left[i] != right[i] && left[i] != "*"):
			return false
		}
	}
	return len(left) == len(right)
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
		subject, _, hasQueue := strings.Cut(rule, " ")
		if strings.Contains("."+subject, ".>.") {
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

func (r *renderer) operator(spec *v1alpha1.Operator) block {
	token := bareJWT(r.secret(spec.JWT))
	if _, err := jwt.DecodeOperatorClaims(token); err != nil {
		r.invalid(spec.JWT, "is not an operator's JWT")
	}
	preload, accounts := block{}, r.wholeSecret(spec.AccountsSecretName)
	for _, key := range slices.Sorted(maps.Keys(accounts)) {
		at, account := v1alpha1.SecretKeyRef{SecretName: spec.AccountsSecretName, Key: key}, bareJWT(accounts[key])
		switch claims, err := jwt.DecodeAccountClaims(account); {
		case at == spec.JWT: // one Secret may hold both
		case err != nil || !nkeys.IsValidPublicAccountKey(claims.Subject):
			r.invalid(at, "is not an account's JWT")
		case preload[claims.Subject] != nil:
			r.invalid(at, "is a second JWT of one account")
		default:
			preload[claims.Subject] = text(account)
		}
	}
	return block{"operator": text(token), "resolver": text("MEMORY"), "resolver_preload": preload}
}

// bareJWT takes off the decoration and the line ends that a JWT has in a file.
func bareJWT(content []byte) string {
	token, _ := jwt.ParseDecoratedJWT(withoutMark(content)) // what it cannot read fails to decode later
	return strings.TrimSpace(token)
}
