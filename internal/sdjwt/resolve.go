package sdjwt

import (
	"errors"
	"fmt"

	"github.com/ucpkit/ucpkit/internal/jose"
)

type disclosure struct {
	encoded string
	element bool
	name    string // of the member, or of the array that an element is in
	value   any
	parent  *disclosure
}

// A resolver puts disclosures in place, as section 7.1 of RFC 9901 says.
type resolver struct {
	token  *Token
	unused map[string]*disclosure
	seen   map[string]bool
	path   []string // the members that lead to what is being resolved
}

func reserved(name string) bool { return name == "_sd" || name == "..." }

func (r *resolver) add(encoded string) error {
	data, err := jose.B64.DecodeString(encoded)
	if err != nil {
		return errors.New("a disclosure is not unpadded base64url")
	}
	parts, err := Decode[[]any](data)
	if err != nil {
		return fmt.Errorf("a disclosure %w", err)
	}
	if len(parts) != 2 && len(parts) != 3 {
		return errors.New("a disclosure has neither two elements nor three")
	}
	d := &disclosure{encoded: encoded, element: len(parts) == 2, value: parts[len(parts)-1]}
	_, ok := parts[0].(string)
	if ok && !d.element {
		d.name, ok = parts[1].(string)
	}
	if !ok || reserved(d.name) {
		return errors.New("a disclosure's salt or name is not allowed")
	}
	digest := r.token.Hash.Digest(encoded)
	if r.unused[digest] != nil {
		return errors.New("a disclosure is repeated")
	}
	r.unused[digest], r.token.disclosures = d, append(r.token.disclosures, d)
	return nil
}

// take returns the disclosure of a digest, or nil for one that is withheld.
func (r *resolver) take(digest any, element bool, parent *disclosure) (*disclosure, error) {
	text, ok := digest.(string)
	if !ok || r.seen[text] {
		return nil, errors.New("a digest is repeated, or is no string")
	}
	r.seen[text] = true
	d := r.unused[text]
	if d == nil {
		r.noteWithheld(element)
		return nil, nil
	}
	if d.element != element {
		return nil, errors.New("a disclosure is of the wrong kind for its place")
	}
	delete(r.unused, text)
	d.parent = parent
	return d, nil
}

func (r *resolver) noteWithheld(element bool) {
	switch {
	case len(r.path) == 0 || r.path[0] != payloadClaim:
	case !element:
		r.token.lacksMember = true
	case len(r.path) > 1:
		r.token.lacksElements[r.path[1]] = true
	}
}

func (r *resolver) member(v any, name string, parent *disclosure, depth int) (any, error) {
	r.path = append(r.path, name)
	defer func() { r.path = r.path[:len(r.path)-1] }()
	return r.value(v, name, parent, depth)
}

func (r *resolver) value(v any, name string, parent *disclosure, depth int) (any, error) {
	if depth > maxDepth {
		return nil, fmt.Errorf("the claims nest deeper than %d", maxDepth)
	}
	switch v := v.(type) {
	case Object:
		return r.object(v, parent, depth+1)
	case []any:
		return r.array(v, name, parent, depth+1)
	}
	return v, nil
}

func (r *resolver) object(in Object, parent *disclosure, depth int) (_ Object, err error) {
	out := make(Object, len(in))
	for name, v := range in {
		if name == "..." {
			return nil, errors.New(`"..." is outside an array's placeholder`)
		}
		if name != "_sd" {
			if out[name], err = r.member(v, name, parent, depth); err != nil {
				return nil, err
			}
		}
	}
	digests, isArray := in["_sd"].([]any)
	if _, present := in["_sd"]; present && !isArray {
		return nil, errors.New("_sd is not an array")
	}
	for _, digest := range digests {
		d, err := r.take(digest, false, parent)
		if err != nil {
			return nil, err
		}
		if d == nil {
			continue
		}
		if _, clash := out[d.name]; clash {
			return nil, errors.New("a disclosure names a member that exists already")
		}
		if out[d.name], err = r.member(d.value, d.name, d, depth); err != nil {
			return nil, err
		}
	}
	return out, nil
}

func (r *resolver) array(in []any, name string, parent *disclosure, depth int) ([]any, error) {
	out := make([]any, 0, len(in))
	for _, v := range in {
		owner := parent
		if o, _ := v.(Object); len(o) == 1 && o["..."] != nil {
			d, err := r.take(o["..."], true, parent)
			if err != nil {
				return nil, err
			}
			if d == nil {
				r.token.withheld[name] = true
				continue
			}
			d.name, v, owner = name, d.value, d
		}
		resolved, err := r.value(v, name, owner, depth)
		if err != nil {
			return nil, err
		}
		if owner != parent {
			owner.value = resolved
		}
		out = append(out, resolved)
	}
	return out, nil
}
