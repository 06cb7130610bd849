package protocol

import (
	"encoding/json"
	"time"
)

// The limits that a client cannot exceed and a configuration cannot change.
const (
	MaxHeartbeat           = time.Minute
	MaxOutputBuffer        = 64 << 10
	MaxOutputBufferTimeout = 30 * time.Second
	MaxDeflateLevel        = 6
	// MaxGreeting limits the bodies of IDENTIFY and AUTH, which come before any login.
	MaxGreeting = 64 << 10
)

// Identify is the body of IDENTIFY. Times are in milliseconds; 0 asks for the default, and -1 for none.
type Identify struct {
	ClientID            string `json:"client_id"`
	Hostname            string `json:"hostname"`
	UserAgent           string `json:"user_agent"`
	FeatureNegotiation  bool   `json:"feature_negotiation"`
	HeartbeatInterval   int    `json:"heartbeat_interval"`
	OutputBufferSize    int    `json:"output_buffer_size"`
	OutputBufferTimeout int    `json:"output_buffer_timeout"`
	MsgTimeout          int    `json:"msg_timeout"`
	SampleRate          int32  `json:"sample_rate"`
	TLS                 bool   `json:"tls_v1"`
	Snappy              bool   `json:"snappy"`
	Deflate             bool   `json:"deflate"`
	DeflateLevel        int    `json:"deflate_level"`
}

// ParseIdentify decodes and checks a body.
func ParseIdentify(body []byte, maxMsgTimeout time.Duration) (Identify, error) {
	var i Identify
	if json.Unmarshal(body, &i) != nil {
		return i, Errorf("E_BAD_BODY", "IDENTIFY failed to decode JSON body")
	}
	for _, field := range []struct {
		name             string
		value, low, high int
		canBeOff         bool
	}{
		{"heartbeat interval", i.HeartbeatInterval, 1000, int(MaxHeartbeat.Milliseconds()), true},
		{"output buffer timeout", i.OutputBufferTimeout, 25, int(MaxOutputBufferTimeout.Milliseconds()), true},
		{"output buffer size", i.OutputBufferSize, 64, MaxOutputBuffer, true},
		{"sample rate", int(i.SampleRate), 0, 99, false},
		{"msg timeout", i.MsgTimeout, 1000, int(maxMsgTimeout.Milliseconds()), false},
	} {
		if v := field.value; v != 0 && (v != -1 || !field.canBeOff) && (v < field.low || v > field.high) {
			return i, Errorf("E_BAD_BODY", "IDENTIFY %s (%d) is invalid", field.name, v)
		}
	}
	return i, nil
}

// Features is the answer to an IDENTIFY that negotiates.
type Features struct {
	MaxRdyCount         int    `json:"max_rdy_count"`
	Version             string `json:"version"`
	MaxMsgTimeout       int64  `json:"max_msg_timeout"`
	MsgTimeout          int64  `json:"msg_timeout"`
	TLS                 bool   `json:"tls_v1"`
	Deflate             bool   `json:"deflate"`
	DeflateLevel        int    `json:"deflate_level"`
	MaxDeflateLevel     int    `json:"max_deflate_level"`
	Snappy              bool   `json:"snappy"`
	SampleRate          int32  `json:"sample_rate"`
	AuthRequired        bool   `json:"auth_required"`
	OutputBufferSize    int    `json:"output_buffer_size"`
	OutputBufferTimeout int    `json:"output_buffer_timeout"`
}
