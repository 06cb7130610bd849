package auth

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/eider-mq/eider/internal/hub"
	"github.com/eider-mq/eider/internal/subject"
)

const (
	wholeWeight   = 100
	defaultWindow = 2 * time.Minute
)

// routing works out a's mappings and imports. It leaves out, and returns, the imports that are not allowed.
func (a *account) routing(accounts map[string]*account, cluster string) (r hub.Routing, refused []error) {
	for _, m := range a.mappings {
		r.Mappings = append(r.Mappings, hub.Mapping{Filter: m.filter, Choices: m.choices(cluster)})
	}
	seen := map[string]bool{}
	for _, i := range a.imports {
		e, rename, err := i.resolve(a.name, accounts)
		if err == nil {
			key := fmt.Sprint(i.service, i.account, rename)
			if seen[key] {
				err = fmt.Errorf("%q is imported twice", i.subject)
			}
			seen[key] = true
		}
		switch {
		case err != nil:
			refused = append(refused, fmt.Errorf("%s is wrong: %w", i.place, err))
		case i.service:
			r.Services = append(r.Services, hub.ServiceImport{
				From: i.account, Rename: rename, Share: i.share,
				Window: cmp.Or(e.window, defaultWindow), Responses: e.responses,
			})
		default:
			r.Streams = append(r.Streams, hub.StreamImport{From: i.account, Rename: rename})
		}
	}
	return r, refused
}

func (a *account) checkExports(accounts map[string]*account) (problems []error) {
	for _, e := range a.exports {
		for _, name := range e.accounts {
			if accounts[name] == nil {
				problems = append(problems, fmt.Errorf("%s is for %q, which is not an account", e.place, name))
			}
		}
	}
	return problems
}

// choices returns the destinations for this cluster if it has any of its own, and otherwise the general ones.
func (m *mapping) choices(cluster string) (choices []hub.Choice) {
	if !slices.ContainsFunc(m.destinations, func(d destination) bool { return d.cluster == cluster }) {
		cluster = ""
	}
	listsItself := false
	for _, d := range m.destinations {
		if d.cluster == cluster {
			choices = append(choices, hub.Choice{Weight: d.weight, To: d.to})
			listsItself = listsItself || d.to == nil
		}
	}
	// What the weights leave over keeps its subject. Listing that subject is the way to have it dropped.
	if !listsItself {
		choices = append(choices, hub.Choice{Weight: wholeWeight})
	}
	return choices
}

// resolve returns the export that allows the import, and how subjects are renamed on their way.
func (i *importing) resolve(importer string, accounts map[string]*account) (*export, *subject.Transform, error) {
	exporter := accounts[i.account]
	if exporter == nil {
		return nil, nil, fmt.Errorf("there is no account %q", i.account)
	}
	var best *export
	for n := range exporter.exports {
		if e := &exporter.exports[n]; e.allows(i, importer) && (best == nil || subject.Covers(best.subject, e.subject)) {
			best = e
		}
	}
	if best == nil {
		return nil, nil, fmt.Errorf("account %q does not export %q to %q", i.account, i.subject, importer)
	}
	rename, err := i.renaming()
	return best, rename, err
}

func (e *export) allows(i *importing, importer string) bool {
	switch {
	case e.service != i.service || !subject.Covers(e.subject, i.subject):
		return false
	case e.tokenPosition > 0:
		tokens := strings.Split(i.subject, ".")
		return e.tokenPosition <= len(tokens) && tokens[e.tokenPosition-1] == importer
	}
	return e.accounts == nil || i.activated || slices.Contains(e.accounts, importer)
}

func (i *importing) renaming() (*subject.Transform, error) {
	local := cmp.Or(i.to, i.subject)
	switch {
	case i.service && !subject.HasWildcard(i.subject):
		return subject.NewMerging(local, i.subject)
	case i.service || i.prefix == "" || i.to != "":
	case subject.HasWildcard(i.prefix):
		return nil, fmt.Errorf("the prefix %q cannot have wildcards", i.prefix)
	default:
		local = strings.TrimSuffix(i.prefix, ".") + "." + i.subject
	}
	rename, err := subject.NewRenaming(i.subject, local)
	if err == nil && i.service {
		rename = rename.Inverse()
	}
	return rename, err
}
