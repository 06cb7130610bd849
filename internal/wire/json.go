package wire

import "encoding/json"

// CompatibleVersion is the nats-server release whose core protocol we speak.
// It is the version in INFO, because clients and tools choose features by it.
const CompatibleVersion = "2.15.3"

// ClientInfo is the INFO that a client receives. Clients replace their whole
// copy with each one, so each must be complete.
type ClientInfo struct {
	ServerID       string   `json:"server_id"`
	ServerName     string   `json:"server_name"`
	Version        string   `json:"version"`
	Proto          int      `json:"proto"`
	Go             string   `json:"go"`
	Host           string   `json:"host"`
	Port           int      `json:"port"`
	Headers        bool     `json:"headers"`
	MaxPayload     int      `json:"max_payload"`
	AuthRequired   bool     `json:"auth_required,omitempty"`
	TLSRequired    bool     `json:"tls_required,omitempty"`
	TLSVerify      bool     `json:"tls_verify,omitempty"`
	TLSAvailable   bool     `json:"tls_available,omitempty"`
	Nonce          string   `json:"nonce,omitempty"`
	LameDuck       bool     `json:"ldm,omitempty"`
	ClientID       uint64   `json:"client_id,omitempty"`
	ClientIP       string   `json:"client_ip,omitempty"`
	Cluster        string   `json:"cluster,omitempty"`
	ClusterDynamic bool     `json:"cluster_dynamic,omitempty"`
	ConnectURLs    []string `json:"connect_urls,omitempty"`
	ConnectInfo    bool     `json:"connect_info,omitempty"`
	RemoteAccount  string   `json:"remote_account,omitempty"`
	SystemAccount  bool     `json:"acc_is_sys,omitempty"`
}

// ClientConnect is the CONNECT that a client sends.
type ClientConnect struct {
	Verbose      bool   `json:"verbose"`
	Pedantic     bool   `json:"pedantic"`
	Echo         bool   `json:"echo"`
	Protocol     int    `json:"protocol"`
	Headers      bool   `json:"headers"`
	NoResponders bool   `json:"no_responders"`
	Name         string `json:"name"`
	Lang         string `json:"lang"`
	Version      string `json:"version"`
	TLSRequired  bool   `json:"tls_required"`

	User      string `json:"user"`
	Password  string `json:"pass"`
	Token     string `json:"auth_token"`
	NKey      string `json:"nkey"`
	Signature string `json:"sig"`
	JWT       string `json:"jwt"`
	// Account and NewAccount are from a time when clients could choose. Either fails the login.
	Account    string `json:"account"`
	NewAccount bool   `json:"new_account"`
}

// RouteInfo is the INFO on a route: a broker's own, or one that it passes on to
// announce a third. It leaves out the pooling and compression fields, which
// makes nats-server use one plain connection.
type RouteInfo struct {
	ServerID       string   `json:"server_id"`
	ServerName     string   `json:"server_name"`
	Version        string   `json:"version"`
	Proto          int      `json:"proto"`
	Host           string   `json:"host"`
	Port           int      `json:"port"`
	IP             string   `json:"ip,omitempty"`
	Headers        bool     `json:"headers"`
	MaxPayload     int      `json:"max_payload"`
	AuthRequired   bool     `json:"auth_required,omitempty"`
	Cluster        string   `json:"cluster,omitempty"`
	ClusterDynamic bool     `json:"cluster_dynamic,omitempty"`
	ConnectURLs    []string `json:"connect_urls,omitempty"`
	WebSocketURLs  []string `json:"ws_connect_urls,omitempty"`
	TLSRequired    bool     `json:"tls_required,omitempty"`
	TLSVerify      bool     `json:"tls_verify,omitempty"`
	LeafOrigins    bool     `json:"lnoc,omitempty"`
	LeafUnsubs     bool     `json:"lnocu,omitempty"`
	LameDuck       bool     `json:"ldm,omitempty"`
	RouteAccount   string   `json:"route_account,omitempty"`
	// ClientID is sent only to clients, so it gives away a route to a client port.
	ClientID uint64 `json:"client_id,omitempty"`
	// Eider is the version of Eider's additions to the protocol. Other servers leave it out.
	Eider int `json:"eider,omitempty"`
}

// RouteConnect is the CONNECT of the broker that dialled a route.
type RouteConnect struct {
	Echo           bool   `json:"echo"`
	Verbose        bool   `json:"verbose"`
	Pedantic       bool   `json:"pedantic"`
	Headers        bool   `json:"headers"`
	TLSRequired    bool   `json:"tls_required"`
	ServerID       string `json:"name"`
	User           string `json:"user,omitempty"`
	Password       string `json:"pass,omitempty"`
	Cluster        string `json:"cluster"`
	ClusterDynamic bool   `json:"cluster_dynamic,omitempty"`
	LeafOrigins    bool   `json:"lnoc,omitempty"`
	// Lang is sent only by clients, so it gives away one that dialled the wrong port.
	Lang string `json:"lang,omitempty"`
}

// Line returns the INFO line.
func (i *ClientInfo) Line() string { return jsonLine("INFO", i) }

// Line returns the INFO line.
func (i *RouteInfo) Line() string { return jsonLine("INFO", i) }

// Line returns the CONNECT line.
func (c *RouteConnect) Line() string { return jsonLine("CONNECT", c) }

func jsonLine[T ClientInfo | RouteInfo | RouteConnect](verb string, body *T) string {
	text, _ := json.Marshal(body) // strings, numbers and booleans always encode
	return verb + " " + string(text) + crlf
}
