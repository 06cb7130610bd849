package v1alpha1

import "k8s.io/apimachinery/pkg/util/intstr"

// Limits bound what clients may do.
//
// +kubebuilder:validation:XValidation:rule="quantity(has(self.maxPayload) ? string(self.maxPayload) : '1Mi').compareTo(quantity(has(self.maxPending) ? string(self.maxPending) : '64Mi')) <= 0",message="maxPayload cannot exceed maxPending"
type Limits struct {
	// MaxPayload limits a message's headers and payload, in bytes. The default is 1Mi.
	// +kubebuilder:validation:XIntOrString
	// +kubebuilder:validation:XValidation:rule="isQuantity(string(self)) && quantity(string(self)).compareTo(quantity('1')) >= 0 && quantity(string(self)).isLessThan(quantity('1G'))",message="must be a size under 1G, such as 512Ki or 8Mi"
	// +optional
	MaxPayload *intstr.IntOrString `json:"maxPayload,omitempty"`

	// MaxPending is the backlog, in bytes, at which a slow client is cut. A change applies to new connections. The default is 64Mi.
	// +kubebuilder:validation:XIntOrString
	// +kubebuilder:validation:XValidation:rule="isQuantity(string(self)) && quantity(string(self)).compareTo(quantity('1')) >= 0 && quantity(string(self)).isLessThan(quantity('1T'))",message="must be a size under 1T, such as 64Mi"
	// +optional
	MaxPending *intstr.IntOrString `json:"maxPending,omitempty"`

	// MaxConnections limits the clients of each broker. The default is 65536.
	// +kubebuilder:validation:Minimum=1
	// +optional
	MaxConnections int32 `json:"maxConnections,omitempty"`

	// MaxSubscriptions limits those of each client. The default is no limit.
	// +kubebuilder:validation:Minimum=1
	// +optional
	MaxSubscriptions int32 `json:"maxSubscriptions,omitempty"`

	// MaxControlLine limits a protocol line, in bytes. The default is 4096.
	// +kubebuilder:validation:Minimum=1
	// +optional
	MaxControlLine int32 `json:"maxControlLine,omitempty"`

	// WriteDeadline is how long a client with a backlog may read nothing before it is cut.
	// A change applies to new connections. The default is 10s.
	// +kubebuilder:validation:XValidation:rule="duration(self) > duration('0s')",message="must be longer than 0s"
	// +optional
	WriteDeadline Duration `json:"writeDeadline,omitempty"`

	// PingInterval is how often a silent client is pinged. The default is 2m.
	// +kubebuilder:validation:XValidation:rule="duration(self) > duration('0s')",message="must be longer than 0s"
	// +optional
	PingInterval Duration `json:"pingInterval,omitempty"`

	// MaxPingsOut is how many pings may go unanswered. The default is 2.
	// +kubebuilder:validation:Minimum=1
	// +optional
	MaxPingsOut int32 `json:"maxPingsOut,omitempty"`
}

// LameDuck times a broker's drain.
//
// +kubebuilder:validation:XValidation:rule="duration(self.?gracePeriod.orValue('2s')) < duration(self.?duration.orValue('60s'))",message="gracePeriod must be shorter than duration"
type LameDuck struct {
	// GracePeriod is how long a stopping broker still accepts clients, while the Service
	// learns to send them elsewhere. Raise it for a slow load balancer. The default is 2s.
	// +kubebuilder:validation:XValidation:rule="duration(self) > duration('0s')",message="must be longer than 0s"
	// +optional
	GracePeriod Duration `json:"gracePeriod,omitempty"`

	// Duration is how long the drain takes at most, gracePeriod included. The pod gets 10s
	// more to stop, so a change restarts the brokers. The default is 60s.
	// +optional
	Duration Duration `json:"duration,omitempty"`
}

// Logging describes the brokers' logs.
type Logging struct {
	// Level is Info by default. Debug adds routine events, and Trace also what clients publish.
	// +kubebuilder:validation:Enum=Info;Debug;Trace
	// +optional
	Level LogLevel `json:"level,omitempty"`

	// Format is Text by default. JSON writes one object a line.
	// +kubebuilder:validation:Enum=Text;JSON
	// +optional
	Format LogFormat `json:"format,omitempty"`
}

// LogLevel says how much is logged.
type LogLevel string

// The log levels.
const (
	LogLevelInfo  LogLevel = "Info"
	LogLevelDebug LogLevel = "Debug"
	LogLevelTrace LogLevel = "Trace"
)

// LogFormat says how a log line is written.
type LogFormat string

// The log formats.
const (
	LogFormatText LogFormat = "Text"
	LogFormatJSON LogFormat = "JSON"
)

// TLS secures the connections of clients.
//
// +kubebuilder:validation:XValidation:rule="!has(self.clientCA) || has(self.clientCertificates)",message="clientCA needs clientCertificates"
type TLS struct {
	// SecretName names a Secret with tls.crt, tls.key and, optionally, ca.crt, as cert-manager writes them.
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=253
	SecretName string `json:"secretName"`

	// ClientCertificates requires a certificate of each client. With VerifyAndMap it also names the user.
	// +kubebuilder:validation:Enum=Verify;VerifyAndMap
	// +optional
	ClientCertificates ClientCertificates `json:"clientCertificates,omitempty"`

	// ClientCA holds the authorities of those certificates. The default is the Secret's ca.crt.
	// +optional
	ClientCA *SecretKeyRef `json:"clientCA,omitempty"`

	// HandshakeFirst has TLS begin before the broker's INFO. Clients must be set to do the same.
	// +optional
	HandshakeFirst bool `json:"handshakeFirst,omitempty"`
}

// ClientCertificates says what a client's certificate is used for.
type ClientCertificates string

// The uses of a client's certificate.
const (
	ClientCertificatesVerify       ClientCertificates = "Verify"
	ClientCertificatesVerifyAndMap ClientCertificates = "VerifyAndMap"
)

// WebSocket is a listener for browsers. It has the certificate and the logins of the client port.
type WebSocket struct {
	// NoTLS serves plain HTTP, for use behind an ingress that ends TLS.
	// +optional
	NoTLS bool `json:"noTLS,omitempty"`

	// Compression offers permessage-deflate.
	// +optional
	Compression bool `json:"compression,omitempty"`

	// SameOrigin refuses pages of another origin.
	// +optional
	SameOrigin bool `json:"sameOrigin,omitempty"`

	// AllowedOrigins, such as https://app.example.com, are the only ones whose pages may connect.
	// +kubebuilder:validation:items:Pattern=`^https?://[^\s/]+$`
	// +optional
	AllowedOrigins []string `json:"allowedOrigins,omitempty"`
}

// Routes describes the connections between brokers, and to the servers of an existing NATS cluster.
//
// +kubebuilder:validation:XValidation:rule="!(has(self.tlsSecretName) && self.?noTLS.orValue(false))",message="set tlsSecretName or noTLS, not both"
// +kubebuilder:validation:XValidation:rule="has(self.user) == has(self.password)",message="set both user and password, or neither"
// +kubebuilder:validation:XValidation:rule="!has(self.urls) || size(self.urls) == 0 || (has(self.clusterName) && (has(self.tlsSecretName) || self.?noTLS.orValue(false)))",message="urls need the other cluster's clusterName, and either tlsSecretName or noTLS, since its servers do not trust the generated certificates"
type Routes struct {
	// ClusterName must equal that of the servers in urls. It cannot change. The default is NAMESPACE_NAME.
	// +kubebuilder:validation:MaxLength=255
	// +kubebuilder:validation:Pattern=`^[!-~]+$`
	// +optional
	ClusterName string `json:"clusterName,omitempty"`

	// URLs are servers to join, such as nats://nats-headless:6222. Every address of a name is dialled.
	// +kubebuilder:validation:MaxItems=64
	// +kubebuilder:validation:items:MaxLength=300
	// +kubebuilder:validation:XValidation:rule="self.all(u, u.matches('^(nats|nats-route|tls)://[^@/ ]+$'))",message="each must look like nats://host:6222, with credentials in user and password instead"
	// +optional
	URLs []string `json:"urls,omitempty"`

	// User is required of peers, and offered to them.
	// +kubebuilder:validation:MinLength=1
	// +optional
	User string `json:"user,omitempty"`

	// Password goes with user. It cannot be a bcrypt hash, since brokers also send it.
	// +optional
	Password *SecretKeyRef `json:"password,omitempty"`

	// TLSSecretName names a Secret with tls.crt, tls.key and ca.crt, to use instead of the generated
	// certificates. The certificate must have a DNS name, and serve both servers and clients.
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=253
	// +optional
	TLSSecretName string `json:"tlsSecretName,omitempty"`

	// NoTLS leaves routes unencrypted and, without user, open to anyone who can reach them. A change restarts the brokers.
	// +optional
	NoTLS bool `json:"noTLS,omitempty"`
}
