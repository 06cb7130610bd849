package monitor

import (
	"cmp"
	"fmt"
	"net/url"
	"strconv"
	"strings"

	"github.com/eider-mq/eider/broker/internal/report"
)

// query reads a request's parameters, and keeps the first fault.
type query struct {
	values url.Values
	err    error
}

func (q *query) refuse(name, want string) {
	q.err = cmp.Or(q.err, fmt.Errorf("%s must be %s, not %q", name, want, q.values.Get(name)))
}

func (q *query) number(name string) int {
	n, err := strconv.Atoi(cmp.Or(q.values.Get(name), "0"))
	if err != nil {
		q.refuse(name, "a whole number")
	}
	return n
}

func (q *query) flag(name string) bool {
	on, err := strconv.ParseBool(cmp.Or(q.values.Get(name), "false"))
	if err != nil {
		q.refuse(name, "true or false")
	}
	return on
}

func connzOptions(q *query) report.ConnzOptions {
	get := q.values.Get
	o := report.ConnzOptions{
		Sort: get("sort"), Offset: q.number("offset"), Limit: q.number("limit"), CID: uint64(q.number("cid")),
		User: get("user"), Account: get("acc"), Subject: get("filter_subject"),
		WithUser: q.flag("auth"), WithDetail: strings.EqualFold(get("subs"), "detail"),
	}
	o.WithSubscriptions = o.WithDetail || q.flag("subs")
	states := map[string]report.Which{"": report.Open, "open": report.Open, "closed": report.Closed, "any": report.OpenAndClosed, "all": report.OpenAndClosed}
	var known bool
	if o.State, known = states[strings.ToLower(get("state"))]; !known {
		q.refuse("state", "open, closed or all")
	}
	return o
}

func subszOptions(q *query) report.SubszOptions {
	return report.SubszOptions{
		Offset: q.number("offset"), Limit: q.number("limit"), List: q.flag("subs"), Account: q.values.Get("acc"), Test: q.values.Get("test"),
	}
}

func accstatzOptions(q *query) report.AccstatzOptions {
	return report.AccstatzOptions{Unused: q.flag("unused")}
}
