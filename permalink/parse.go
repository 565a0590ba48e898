package permalink

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"

	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/wire"
)

// maxParsed bounds the work on a stranger's link, whatever the budget for ours.
const maxParsed = 64 << 10

// Parse reads a link to this business. It refuses one that is malformed or
// gives a field twice. As a business would, it passes over secrets, an unsafe
// continue_to and fields that are not a link's to set, and lists them in
// Ignored. The values of unknown members come back as strings.
//
// Anyone can write a link: show the buyer what it holds before acting on it.
func (b *Builder) Parse(link string) (*Link, error) {
	l, err := b.parse(link)
	if err != nil {
		return nil, fmt.Errorf("permalink: %w", err)
	}
	return l, nil
}

func (b *Builder) parse(link string) (*Link, error) {
	items, query, err := b.split(link)
	if err != nil {
		return nil, err
	}
	lines, err := parseItems(items)
	if err != nil {
		return nil, err
	}
	l, state := &Link{}, tree{}
	state.addLines(lines)
	fromPath := func(p param) bool {
		if !p.is("line_items/*/item/id", "line_items/*/quantity") {
			return false
		}
		i, _ := parseCount(p.path[1])
		return i < int64(len(lines))
	}
	for _, name := range slices.Sorted(maps.Keys(query)) {
		values := query[name]
		p := param{pointer(name), values[0]}
		switch {
		case !isText(name) || slices.ContainsFunc(values, func(v string) bool { return !isText(v) }):
			return nil, errors.New("the query has a control character or is not UTF-8")
		case slices.ContainsFunc(values, func(v string) bool { return param{p.path, v}.secret() }), name == "":
			l.Ignored = append(l.Ignored, name)
		case name != "continue_to" && !b.isField(p.path[0]):
			if l.Params == nil {
				l.Params = url.Values{}
			}
			l.Params[name] = values
		case len(values) > 1:
			return nil, fmt.Errorf("%.80q is given twice", name)
		case name == "continue_to":
			if inside, err := checkContinueTo(p.value); err != nil || slices.ContainsFunc(inside, param.secret) {
				l.Ignored = append(l.Ignored, name)
			} else {
				l.ContinueTo = p.value
			}
		default:
			if len(p.path) == 3 && p.is("context/payment_handlers") { // the proposal's spelling
				p.path = []string{"context", "payment", p.path[2], "handler"}
			}
			if value, ok := p.leaf(); !ok || len(p.path) > maxDepth || p.unlinkable() || fromPath(p) {
				l.Ignored = append(l.Ignored, name)
			} else if !state.set(p.path, value) {
				return nil, fmt.Errorf("%.80q is given twice", name)
			}
		}
	}
	return l, l.setRequest(state)
}

// split returns a link's compact path and its query.
func (b *Builder) split(link string) (items string, query url.Values, _ error) {
	if len(link) > max(maxParsed, b.cfg.MaxLength) {
		return "", nil, ErrTooLong
	}
	u, err := url.Parse(link)
	if err != nil { // its text quotes the link
		return "", nil, errors.New("the link is not a URL")
	}
	rest, under := strings.CutPrefix(u.Path, b.endpoint.Path)
	if !under || rest != "" && rest[0] != '/' || u.User != nil || httpx.Origin(u) != httpx.Origin(b.endpoint) {
		return "", nil, fmt.Errorf("the link is not under %s", b.endpoint)
	}
	if query, err = url.ParseQuery(u.RawQuery); err != nil {
		return "", nil, fmt.Errorf("the query is malformed: %w", err)
	}
	return strings.TrimPrefix(rest, "/"), query, nil
}

func (l *Link) setRequest(state tree) error {
	shaped, err := state.shape(requestType)
	if err != nil {
		return err
	}
	data, err := json.Marshal(shaped)
	if err != nil {
		return err
	}
	if err := wire.Unmarshal(data, &l.Request); err != nil {
		return err
	}
	_, err = formatItems(l.Request.LineItems) // the query can add lines
	return err
}
