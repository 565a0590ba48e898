package schema

import (
	"context"
	"fmt"

	"github.com/ucpkit/ucpkit/internal/release"
)

// Files returns the files of some parts and all that they refer to, by their
// names in a mirror.
func (l *Library) Files(ctx context.Context, r *release.Release, parts []Part) (map[string][]byte, error) {
	s := l.newShelf(retrying)
	var level []string
	for _, p := range parts {
		address, root, err := s.open(ctx, &Target{Release: r}, p)
		if err != nil {
			return nil, Failure{p.Name, err}
		}
		if root != nil {
			level = append(level, address)
		}
	}
	files, seen := map[string][]byte{}, map[string]bool{}
	for len(level) > 0 {
		if err := s.load(ctx, level...); err != nil {
			return nil, err
		}
		var next []string
		for _, address := range level {
			name, ok := mirrorName(address)
			if !ok {
				return nil, fmt.Errorf("%s cannot be a file in a mirror", clip(address, 200))
			}
			files[name] = s.files[address].raw
			references(s.files[address].root, func(ref string) {
				if to, err := locate(r, address, ref); err == nil && !seen[to.file] {
					next, seen[to.file] = append(next, to.file), true
				}
			})
		}
		level = next
	}
	return files, nil
}

// FirstPaymentData returns the schema of the first release's completion, which
// the checkout's own does not refer to.
func FirstPaymentData(checkout Part, r *release.Release) Part {
	l, _ := locate(r, checkout.URL, "payment_data.json") // a bad URL fails as the checkout's
	return Part{Name: checkout.Name, URL: l.file}
}

func references(v any, visit func(ref string)) {
	if ref, ok := at(v, "$ref").(string); ok {
		visit(ref)
	}
	for _, item := range as[[]any](v) {
		references(item, visit)
	}
	for name, member := range as[object](v) {
		if name != "examples" || at(member, "0") == nil {
			references(member, visit)
		}
	}
}
