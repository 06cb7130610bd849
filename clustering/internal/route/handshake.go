package route

import (
	"crypto/sha256"
	"crypto/subtle"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/eider-mq/eider/internal/wire"
)

const handshakeTime = 2 * time.Second

var errHandshakeTime = fmt.Errorf("no handshake within %v", handshakeTime)

// Credentials authenticate a route. The zero value means that none are needed.
type Credentials struct {
	User, Password string
}

func (c Credentials) admit(connect *wire.RouteConnect) bool {
	if c == (Credentials{}) {
		return true
	}
	return sameSecret(c.User, connect.User)&sameSecret(c.Password, connect.Password) == 1
}

// sameSecret compares digests, so that the time taken does not give away a length either.
func sameSecret(a, b string) int {
	x, y := sha256.Sum256([]byte(a)), sha256.Sum256([]byte(b))
	return subtle.ConstantTimeCompare(x[:], y[:])
}

// Accept does the listener's side of the handshake, and returns the dialler's INFO.
func (c *Conn) Accept(self *wire.RouteInfo, required Credentials) (*wire.RouteInfo, error) {
	defer time.AfterFunc(handshakeTime, func() { c.Stop(errHandshakeTime) }).Stop()
	// A stock dialler sends its INFO only after it has ours.
	c.Send(self.Line())

	var op wire.Op
	if err := c.next(&op); err != nil {
		return nil, err
	}
	var connect wire.RouteConnect
	if op.Kind != wire.Connect || json.Unmarshal(op.Text, &connect) != nil {
		return nil, c.Refuse("Authorization Violation")
	}
	if connect.Lang != "" {
		return nil, c.Refuse("attempted to connect to route port")
	}
	if !required.admit(&connect) {
		return nil, c.Refuse("Authorization Violation")
	}
	if !connect.ClusterDynamic && connect.Cluster != "" && !self.ClusterDynamic && connect.Cluster != self.Cluster {
		return nil, c.RefuseCluster(connect.Cluster, self.Cluster)
	}
	return c.awaitInfo()
}

// Dial does the dialler's side of the handshake up to the listener's INFO, which
// it returns. The caller sends its own INFO if it wants to keep the route.
func (c *Conn) Dial(self *wire.RouteInfo, credentials Credentials) (*wire.RouteInfo, error) {
	defer time.AfterFunc(handshakeTime, func() { c.Stop(errHandshakeTime) }).Stop()
	connect := wire.RouteConnect{
		Echo: true, Headers: true, LeafOrigins: true,
		ServerID: self.ServerID, Cluster: self.Cluster, ClusterDynamic: self.ClusterDynamic,
		User: credentials.User, Password: credentials.Password,
	}
	c.Send(connect.Line())
	return c.awaitInfo()
}

// Refuse tells the peer why the route is refused, and returns that as an error.
func (c *Conn) Refuse(text string) error {
	c.Send(wire.ErrLine(text))
	return errors.New(text)
}

// RefuseCluster is Refuse for a peer of another cluster.
func (c *Conn) RefuseCluster(theirs, ours string) error {
	return c.Refuse(fmt.Sprintf("Rejecting connection, cluster name %q does not match %q", theirs, ours))
}

func (c *Conn) awaitInfo() (*wire.RouteInfo, error) {
	for {
		var op wire.Op
		if err := c.next(&op); err != nil {
			return nil, err
		}
		switch op.Kind {
		case wire.Info:
			info, err := decodeInfo(op.Text)
			switch {
			case err != nil:
				return nil, err
			case info.ServerID == "":
				return nil, errors.New("the peer's INFO has no server_id")
			case info.ClientID != 0:
				return nil, errors.New("this is a client port, not a route port")
			}
			return info, nil
		case wire.Ping:
			c.Send(wire.PongLine)
		case wire.Err:
			return nil, peerError(op.Text)
		case wire.OK, wire.Pong:
		default:
			return nil, errors.New("the peer did not start with INFO")
		}
	}
}

// next reads one operation. No message is due yet, so none may have a body.
func (c *Conn) next(op *wire.Op) error {
	limits := wire.Limits{ControlLine: c.settings.Input.ControlLine}
	for need := 1; ; {
		data, _, err := c.in.Fill(need)
		if err != nil {
			return c.cause(err)
		}
		if need, err = limits.ParseRoute(data, op); err != nil || need <= len(data) {
			c.in.Consume(need)
			return err
		}
	}
}
