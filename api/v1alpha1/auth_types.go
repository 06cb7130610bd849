package v1alpha1

// Auth says who may connect: by a token, by lists of users and accounts, or by an operator's JWTs.
//
// +kubebuilder:validation:XValidation:rule="[has(self.token), has(self.operator), has(self.users) || has(self.accounts)].filter(set, set).size() == 1",message="set exactly one of: token, operator, or users and accounts"
// +kubebuilder:validation:XValidation:rule="!has(self.accounts) || has(self.users) || self.accounts.exists(a, has(a.users))",message="some account needs a user, or anyone could connect"
// +kubebuilder:validation:XValidation:rule="!has(self.defaultPermissions) || has(self.users)",message="defaultPermissions needs users"
// +kubebuilder:validation:XValidation:rule="!has(self.systemAccount) || (has(self.accounts) && self.accounts.exists(a, a.name == self.systemAccount))",message="systemAccount must be one of accounts"
type Auth struct {
	// Token is the one secret that every client gives. It may be a bcrypt hash.
	// +optional
	Token *SecretKeyRef `json:"token,omitempty"`

	// Users share the default account.
	// +kubebuilder:validation:MinItems=1
	// +kubebuilder:validation:MaxItems=512
	// +optional
	Users []User `json:"users,omitempty"`

	// DefaultPermissions apply to those of users who have none.
	// +optional
	DefaultPermissions *Permissions `json:"defaultPermissions,omitempty"`

	// Accounts each have subjects of their own.
	// +kubebuilder:validation:MinItems=1
	// +kubebuilder:validation:MaxItems=128
	// +listType=map
	// +listMapKey=name
	// +optional
	Accounts []Account `json:"accounts,omitempty"`

	// SystemAccount is the one of accounts that is meant for administration. A change restarts the brokers.
	// +optional
	SystemAccount AccountName `json:"systemAccount,omitempty"`

	// NoAuthUser is the user as whom a client without credentials connects.
	// +optional
	NoAuthUser string `json:"noAuthUser,omitempty"`

	// Operator has clients log in with JWTs, as nsc issues them.
	// +optional
	Operator *Operator `json:"operator,omitempty"`
}

// AccountName is the name of an account.
//
// +kubebuilder:validation:MaxLength=64
// +kubebuilder:validation:Pattern=`^(\$SYS|[A-Za-z0-9_-]+)$`
type AccountName string

// Subject is a subject that may hold wildcards.
//
// +kubebuilder:validation:Pattern=`^[^\s.]+(\.[^\s.]+)*$`
type Subject string

// User is one login.
//
// +kubebuilder:validation:XValidation:rule="has(self.name) != has(self.nkey)",message="set either name or nkey"
// +kubebuilder:validation:XValidation:rule="!(has(self.nkey) && has(self.password))",message="a user with an nkey has no password"
type User struct {
	// Name is the user's name, or with VerifyAndMap the name in its certificate.
	// +kubebuilder:validation:MinLength=1
	// +optional
	Name string `json:"name,omitempty"`

	// Password is used byte for byte, a trailing newline included. It may be a bcrypt hash.
	// +optional
	Password *SecretKeyRef `json:"password,omitempty"`

	// NKey is a user's public key, which starts with U.
	// +kubebuilder:validation:Pattern=`^U[A-Z2-7]{55}$`
	// +optional
	NKey string `json:"nkey,omitempty"`

	// Permissions limit the user's subjects.
	// +optional
	Permissions *Permissions `json:"permissions,omitempty"`
}

// Permissions limit the subjects of a user.
type Permissions struct {
	// Publish limits where it may publish.
	// +optional
	Publish *SubjectRules `json:"publish,omitempty"`

	// Subscribe limits what it may subscribe to. A subject may be followed by a space and a queue group.
	// +optional
	Subscribe *SubjectRules `json:"subscribe,omitempty"`

	// AllowResponses lets it answer each request once, and publish nothing else that publish.allow does not list.
	// +optional
	AllowResponses bool `json:"allowResponses,omitempty"`
}

// SubjectRules allow and deny subjects.
type SubjectRules struct {
	// Allow lists the only subjects that are allowed. The default is all.
	// +kubebuilder:validation:MinItems=1
	// +kubebuilder:validation:items:Pattern=`^[^\s.]+(\.[^\s.]+)*( \S+)?$`
	// +optional
	Allow []string `json:"allow,omitempty"`

	// Deny takes subjects away from those.
	// +kubebuilder:validation:items:Pattern=`^[^\s.]+(\.[^\s.]+)*( \S+)?$`
	// +optional
	Deny []string `json:"deny,omitempty"`
}

// Account is a space of subjects with its own users.
type Account struct {
	// Name is the account's name.
	Name AccountName `json:"name"`

	// Users have the fields of auth.users.
	// +kubebuilder:validation:MinItems=1
	// +kubebuilder:validation:MaxItems=256
	// +optional
	Users []User `json:"users,omitempty"`

	// DefaultPermissions apply to those of its users who have none.
	// +optional
	DefaultPermissions *Permissions `json:"defaultPermissions,omitempty"`

	// Exports are what other accounts may import.
	// +optional
	Exports []Export `json:"exports,omitempty"`

	// Imports are what it takes from other accounts.
	// +optional
	Imports []Import `json:"imports,omitempty"`

	// MaxConnections limits its clients on each broker.
	// +kubebuilder:validation:Minimum=1
	// +optional
	MaxConnections int32 `json:"maxConnections,omitempty"`
}

// Sharing is the way in which accounts share a subject.
//
// +kubebuilder:validation:Enum=Stream;Service
type Sharing string

// The ways of sharing a subject.
const (
	SharingStream  Sharing = "Stream"
	SharingService Sharing = "Service"
)

// Export offers a subject to other accounts.
type Export struct {
	// Type is Stream for messages that this account publishes, or Service for requests that it answers.
	Type Sharing `json:"type"`

	// Subject is what is offered.
	Subject Subject `json:"subject"`

	// Accounts are the only ones that may import it. The default is all.
	// +kubebuilder:validation:MinItems=1
	// +optional
	Accounts []AccountName `json:"accounts,omitempty"`
}

// Import takes a subject from another account.
type Import struct {
	// Type is that of the export.
	Type Sharing `json:"type"`

	// Account is the one that exports it.
	Account AccountName `json:"account"`

	// Subject is the subject in that account.
	Subject Subject `json:"subject"`

	// To is the subject in this account. The default is the same.
	// +optional
	To Subject `json:"to,omitempty"`
}

// Operator is the root of trust for logins by JWT.
type Operator struct {
	// JWT is the operator's JWT. One that names another system account restarts the brokers.
	JWT SecretKeyRef `json:"jwt"`

	// AccountsSecretName names a Secret in which every value is the JWT of an account, the system account included.
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=253
	AccountsSecretName string `json:"accountsSecretName"`
}
