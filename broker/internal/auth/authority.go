package auth

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/eider-mq/eider/internal/hub"
	"github.com/eider-mq/eider/internal/permission"
)

const defaultSystemAccount = "$SYS"

// Authority is a Config made ready for logins. It never changes.
type Authority struct {
	// Routing is each account's mappings and imports.
	Routing map[string]hub.Routing
	// System names the system account.
	System string
	// Warnings is what was left out, in a configuration that is otherwise usable.
	Warnings []string
	// Outdated, unless zero, is when a token that an import rests on expires.
	Outdated time.Time

	secrets            *Secrets
	clients, webSocket Door
	anonymous          *Identity // nil if everyone must log in
	global             *Identity // of a door's single user or token
	users, nkeys       map[string]*member
	byDN               map[string]*member
	issued             map[string]*issuedAccount // nil without operators
}

// member is a configured user.
type member struct {
	identity        Identity
	password        string
	connectionTypes []string
}

// Identity is who a client is, and what it may do.
type Identity struct {
	Account string
	// User is a user's name or public key. It is empty for a token, and without a login.
	User   string
	System bool
	Rules  *permission.Rules
	Limits Limits
	// Expires, unless zero, is when the login ends, for the reason in Expiry.
	Expires time.Time
	Expiry  error
}

// New checks a configuration for a broker of the named cluster.
func New(config *Config, cluster string, secrets *Secrets) (*Authority, error) {
	a := &Authority{
		Routing: map[string]hub.Routing{}, secrets: secrets, clients: config.Clients, webSocket: config.WebSocket,
		System: cmp.Or(config.systemAccount, config.operators.systemAccount(), defaultSystemAccount),
		global: &Identity{Account: hub.DefaultAccount, Limits: noLimits},
		users:  map[string]*member{}, nkeys: map[string]*member{}, byDN: map[string]*member{},
	}
	global := config.global
	global.name, global.limits = hub.DefaultAccount, noLimits
	configured := append(slices.Clone(config.accounts), global)

	var problems []error
	accounts := map[string]*account{}
	for i := range configured {
		next := &configured[i]
		if accounts[next.name] != nil {
			problems = append(problems, fmt.Errorf("account %q is defined twice", next.name))
		}
		accounts[next.name] = next
		problems = append(problems, a.addUsers(next))
	}
	problems = append(problems, a.addIssued(config, accounts))
	for _, next := range accounts {
		routing, refused := next.routing(accounts, cluster)
		refused = append(refused, next.checkExports(accounts)...)
		a.Routing[next.name] = routing
		if a.issued == nil {
			problems = append(problems, refused...)
			continue
		}
		// One tenant's mistake must not stop the broker for the others.
		for _, err := range refused {
			a.Warnings = append(a.Warnings, err.Error())
		}
	}
	if config.systemAccount != "" && config.systemAccount != defaultSystemAccount && accounts[config.systemAccount] == nil {
		problems = append(problems, fmt.Errorf("system_account %q is not an account", config.systemAccount))
	}
	a.importSystem()
	return a, errors.Join(append(problems, a.setDoors(config))...)
}

func (a *Authority) addUsers(of *account) error {
	var problems []error
	for _, u := range of.users {
		rules, err := permission.Compile(cmp.Or(u.permissions, of.defaults))
		name, table := u.name, a.users
		if u.nkey != "" {
			name, table = u.nkey, a.nkeys
		}
		if table[name] != nil {
			err = fmt.Errorf("%s is a second user %q", u.place, name)
		}
		problems = append(problems, err)
		table[name] = &member{
			identity: Identity{Account: of.name, User: name, System: of.name == a.System, Rules: rules, Limits: of.limits},
			password: u.password, connectionTypes: u.connectionTypes,
		}
		if dn, ok := canonicalDN(u.name); ok {
			a.byDN[dn] = table[name]
		}
	}
	return errors.Join(problems...)
}

func (a *Authority) setDoors(config *Config) error {
	hasUsers := len(a.users)+len(a.nkeys) > 0
	problems := []error{a.clients.check(hasUsers)}
	if err := a.webSocket.check(hasUsers); err != nil {
		problems = append(problems, fmt.Errorf("websocket: %w", err))
	}
	for _, door := range []*Door{&a.clients, &a.webSocket} {
		if name := door.NoAuthUser; name != "" && a.users[name] == nil && a.nkeys[name] == nil {
			problems = append(problems, fmt.Errorf("no_auth_user %q is not a user", name))
		}
		if a.issued != nil && door.User+door.Token != "" {
			problems = append(problems, errors.New("an operator cannot be combined with a user or token"))
		}
	}
	// Defining only the system account does not close the broker to everyone else.
	onlySystem := len(config.accounts) == 1 && config.accounts[0].name == a.System && !config.hasBlock
	if a.issued == nil && (!hasUsers || onlySystem) {
		a.anonymous = a.global
	}
	return errors.Join(problems...)
}

// door returns how to log in on the client port or on the WebSocket port.
func (a *Authority) door(webSocket bool) Door {
	door := a.clients
	if own := a.webSocket; webSocket {
		if own.User+own.Token+own.NoAuthUser != "" {
			door.User, door.Password, door.Token = own.User, own.Password, own.Token
			door.NoAuthUser = own.NoAuthUser
		}
		door.MapCertificate, door.Timeout = own.MapCertificate, cmp.Or(own.Timeout, door.Timeout)
	}
	return door
}

// UsesJWT reports whether clients log in with an operator's JWTs.
func (a *Authority) UsesJWT() bool { return a.issued != nil }

// Greeting is what a client must be told before it logs in.
type Greeting struct {
	// Required is what INFO says of credentials, and Optional says that they can be left out all the same.
	Required, Optional bool
	Timeout            time.Duration
	// Open says that it needs none, and that none would make it anyone else.
	Open bool
	// Nonce says that it may have to sign one.
	Nonce bool
}

// Greeting returns the greeting on the client port or on the WebSocket port.
func (a *Authority) Greeting(webSocket bool) Greeting {
	door := a.door(webSocket)
	guarded := a.anonymous == nil || door.User+door.Token != "" || door.MapCertificate
	open := !guarded && len(a.users)+len(a.nkeys) == 0
	return Greeting{
		Required: !open && door.NoAuthUser == "", Optional: !guarded || door.NoAuthUser != "",
		Timeout: door.Timeout, Open: open,
		Nonce: len(a.nkeys) > 0 || a.issued != nil,
	}
}
