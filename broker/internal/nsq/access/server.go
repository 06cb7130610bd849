package access

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

const (
	askTime   = 5 * time.Second
	maxAnswer = 1 << 20
	maxTTL    = 365 * 24 * 60 * 60
)

// client follows no redirect and uses no proxy, since the secret is in the URL.
var client = &http.Client{
	Timeout: askTime, Transport: &http.Transport{DisableKeepAlives: true},
	CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
}

// authorization is one item of an auth server's answer.
type authorization struct {
	topic       *regexp.Regexp
	channels    []*regexp.Regexp
	permissions []string
}

func (g *Grant) lists(permission, topic, channel string) bool {
	return slices.ContainsFunc(g.listed, func(a authorization) bool {
		return slices.Contains(a.permissions, permission) && a.topic.MatchString(topic) &&
			slices.ContainsFunc(a.channels, func(pattern *regexp.Regexp) bool { return pattern.MatchString(channel) })
	})
}

// ServerURL returns the URL to ask, for a host:port or a whole URL.
func ServerURL(address string) (string, error) {
	if !strings.Contains(address, "://") {
		address = "http://" + address + "/auth"
	}
	if u, err := url.Parse(address); err != nil || u.Host == "" || (u.Scheme != "http" && u.Scheme != "https") {
		return "", errors.New("is neither a host:port nor an HTTP URL")
	}
	return address, nil
}

func askServers(ctx context.Context, servers []string, claim Claim) (grant *Grant, err error) {
	if claim.Secret == "" {
		return nil, errNoSecret
	}
	first := rand.IntN(len(servers))
	for i := range servers {
		if grant, err = ask(ctx, servers[(first+i)%len(servers)], claim); err == nil {
			break
		}
	}
	return grant, err
}

func ask(ctx context.Context, server string, claim Claim) (*Grant, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, server, nil)
	if err != nil {
		return nil, errors.New("the auth server's URL is wrong")
	}
	query := request.URL.Query()
	query.Set("remote_ip", claim.Address.String())
	query.Set("tls", strconv.FormatBool(claim.TLS))
	query.Set("secret", claim.Secret)
	if query.Set("common_name", ""); claim.Certificate != nil {
		query.Set("common_name", claim.Certificate.Subject.CommonName)
	}
	request.URL.RawQuery = query.Encode()
	response, err := client.Do(request)
	if err != nil {
		return nil, fmt.Errorf("auth server %s: %w", request.URL.Host, errors.Unwrap(err)) // the outer error has the URL
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("auth server %s answered %d", request.URL.Host, response.StatusCode)
	}
	body, err := io.ReadAll(io.LimitReader(response.Body, maxAnswer))
	if err != nil {
		return nil, err
	}
	return parseAnswer(body)
}

func parseAnswer(body []byte) (*Grant, error) {
	var answer struct {
		TTL            int
		Identity       string
		IdentityURL    string `json:"identity_url"`
		Authorizations []struct {
			Topic                 string
			Channels, Permissions []string
		}
	}
	if json.Unmarshal(body, &answer) != nil || answer.TTL < 1 {
		return nil, errors.New("the auth server's answer is not JSON with a positive ttl")
	}
	g := &Grant{
		Identity: answer.Identity, IdentityURL: answer.IdentityURL, Count: len(answer.Authorizations),
		Renew: time.Now().Add(time.Duration(min(answer.TTL, maxTTL)) * time.Second), listed: []authorization{},
	}
	for _, a := range answer.Authorizations {
		if slices.ContainsFunc(a.Permissions, func(p string) bool { return p != "publish" && p != "subscribe" }) {
			return nil, errors.New("the auth server's answer has an unknown permission")
		}
		var patterns []*regexp.Regexp
		for _, text := range append([]string{a.Topic}, a.Channels...) {
			pattern, err := regexp.Compile(text)
			if err != nil {
				return nil, fmt.Errorf("the auth server's answer: %w", err)
			}
			patterns = append(patterns, pattern)
		}
		g.listed = append(g.listed, authorization{patterns[0], patterns[1:], a.Permissions})
	}
	return g, nil
}
