// Package auth decides who a client is, and what its account shares with others.
package auth

import (
	"math"
	"time"

	"github.com/eider-mq/eider/internal/hub"
	"github.com/eider-mq/eider/internal/permission"
	"github.com/eider-mq/eider/internal/subject"
)

// Unlimited is the value of a limit that is not set.
const Unlimited = math.MaxInt32

// Config is what a configuration says of logins and accounts.
type Config struct {
	// Clients is the authorization block. WebSocket, where it says anything, replaces that on its own port.
	Clients, WebSocket Door

	global        account // the users of the authorization block, and the mappings at the top level
	hasBlock      bool
	accounts      []account
	systemAccount string
	operators     operators
}

// Door is how clients log in at one listener, besides the users that all listeners share.
type Door struct {
	User, Password, Token string
	// NoAuthUser names the user for clients that give no credentials.
	NoAuthUser string
	// MapCertificate takes the user from the client's certificate.
	MapCertificate bool
	Timeout        time.Duration
}

// Limits bounds an account's connections to this broker, and each one's subscriptions and messages.
type Limits struct {
	Connections, Subscriptions, Payload int
}

var noLimits = Limits{Unlimited, Unlimited, Unlimited}

type account struct {
	name     string
	users    []user
	defaults *permission.Spec
	limits   Limits
	exports  []export
	imports  []importing
	mappings []mapping
}

type user struct {
	place                string // in the configuration
	name, password, nkey string
	permissions          *permission.Spec
	connectionTypes      []string
}

type export struct {
	place   string
	subject string
	service bool
	// accounts may import it; nil means any. A private export of a JWT has an empty list.
	accounts []string
	// tokenPosition, from 1, is where an import must have the importer's name.
	tokenPosition int
	responses     hub.Responses
	window        time.Duration
}

type importing struct {
	place            string
	account, subject string
	service          bool
	prefix, to       string
	share            bool
	activated        bool // it has a valid activation token
}

type mapping struct {
	filter       string
	destinations []destination
}

type destination struct {
	subject string
	weight  int
	cluster string
	to      *subject.Transform
}
