package broker

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
)

// ports is the content of the ports file, in nats-server's names.
type ports struct {
	Clients    []string `json:"nats,omitempty"`
	Monitoring []string `json:"monitoring,omitempty"`
	Cluster    []string `json:"cluster,omitempty"`
	WebSocket  []string `json:"websocket,omitempty"`
}

// writeFiles writes the pid file and the ports file, if they are asked for.
func (b *Broker) writeFiles(p *plan) error {
	pid := strconv.Itoa(os.Getpid())
	if path := p.options.PIDFile; path != "" {
		if err := os.WriteFile(path, []byte(pid), 0o644); err != nil {
			return fmt.Errorf("pid_file: %w", err)
		}
	}
	if p.options.PortsFileDir == "" {
		return nil
	}
	list := strings.Fields // gives no URL for a listener that is off
	content, _ := json.Marshal(ports{list(b.ClientURL()), list(b.HTTPURL()), list(b.RouteURL()), list(b.WebSocketURL())})
	path := filepath.Join(p.options.PortsFileDir, filepath.Base(os.Args[0])+"_"+pid+".ports")
	if err := os.WriteFile(path, content, 0o644); err != nil {
		return fmt.Errorf("ports_file_dir: %w", err)
	}
	b.portsFile = path
	return nil
}

func (b *Broker) removePortsFile() {
	if b.portsFile != "" {
		if err := os.Remove(b.portsFile); err != nil {
			b.log.Warn("Cannot remove the ports file", "error", err)
		}
	}
}
