package schema

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/ucpkit/ucpkit/internal/diskcache"
	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// The caches' sizes, in bytes.
const (
	filesSize       = 16 << 20
	recipesSize     = 4 << 20
	compiledSize    = 64 << 20
	constraintsSize = 8 << 20
)

// Config holds a Library's settings.
type Config struct {
	HTTP     *httpx.Client
	Mirror   fs.FS // may be nil
	MaxBytes int64
	MaxFiles int
	MaxDepth int
	// MaxElements bounds the steps of a validation. Zero means wire.DefaultElements.
	MaxElements int
}

// A Library composes schemas and caches them. It is safe for concurrent use.
type Library struct {
	// Disk, if set before the first use, keeps the files that are downloaded.
	Disk *diskcache.Cache

	cfg          Config
	loads        loads
	files        *cache[[]byte]
	recipes      *cache[*recipe] // by target
	compiled     *cache[*Schema] // by content: many operations have the same schema
	constraints  *cache[[]constraint]
	compilations atomic.Int64
}

// NewLibrary returns an empty library.
func NewLibrary(cfg Config) *Library {
	return &Library{
		cfg: cfg, files: newCache[[]byte](filesSize), constraints: newCache[[]constraint](constraintsSize),
		recipes: newCache[*recipe](recipesSize), compiled: newCache[*Schema](compiledSize),
		loads: loads{running: map[string]load{}},
	}
}

// Compilations counts the times that the compiler has run.
func (l *Library) Compilations() int64 { return l.compilations.Load() }

// A Composition is what could be made of a Target. Its contents are shared.
type Composition struct {
	// Schema is nil if the base could not be had, or does not describe the document.
	Schema *Schema
	// Missing lists the parts that Schema lacks.
	Missing []Failure
	// Requires has what each extension's schema demands, by its name.
	Requires map[string]*ucp.Requirements
	// Provisional is set by AtHand if a file is yet to arrive, or due to be fetched again.
	Provisional bool
}

// A Failure is a part whose schema could not be used.
type Failure struct {
	Name string
	Err  error
}

func (f Failure) Error() string { return "the schema of " + clip(f.Name, 100) + ": " + f.Err.Error() }
func (f Failure) Unwrap() error { return f.Err }

func (t *Target) key() string {
	fields := []string{string(t.Release.Version), string(t.Kind), t.Operation, strconv.FormatBool(t.MCP && t.firstComplete())}
	for _, p := range append([]Part{t.Base}, t.Extensions...) {
		fields = append(append(fields, p.Name, p.URL, strconv.Itoa(len(p.Parents))), p.Parents...)
	}
	var key []byte
	for _, field := range fields {
		key = append(append(strconv.AppendInt(key, int64(len(field)), 10), ':'), field...)
	}
	return digest(key)
}

func digest(data []byte) string {
	sum := sha256.Sum256(data)
	return string(sum[:])
}

// Compose returns a target's schema, and waits for its files. Failures are
// remembered for a short while, and retry ignores that memory.
func (l *Library) Compose(ctx context.Context, t Target, retry bool) *Composition {
	if retry {
		return l.recall(ctx, &t, t.key(), retrying)
	}
	return l.recall(ctx, &t, t.key(), fetching)
}

// recall returns the composition that is kept under key, and makes it if there is none.
func (l *Library) recall(ctx context.Context, t *Target, key string, how reach) *Composition {
	for ; ; l.recipes.remove(key) {
		var made *Composition
		r, err := l.recipes.get(ctx, key, how == retrying, func() entry[*recipe] {
			made = l.compose(ctx, t, how)
			return remember(made)
		})
		switch {
		case err != nil:
			return &Composition{Missing: []Failure{{t.Base.Name, err}}}
		case made != nil:
			return made
		}
		if c := l.composition(r); c != nil {
			return c
		}
	}
}

// A recipe is a Composition that only names its schema, and so does not keep it in memory.
type recipe struct {
	digest string
	rest   Composition
}

func remember(c *Composition) entry[*recipe] {
	r := &recipe{rest: *c}
	if c.Schema != nil {
		r.digest, r.rest.Schema = digest(c.Schema.text), nil
	}
	return entry[*recipe]{
		value: r, flawed: len(c.Missing) > 0, provisional: c.Provisional,
		weight: 1024*len(c.Missing) + maxRequiresBytes*len(c.Requires),
	}
}

// composition returns nil if there is no recipe, or its schema has been evicted.
func (l *Library) composition(r *recipe) *Composition {
	if r == nil {
		return nil
	}
	c := r.rest
	if c.Schema = l.compiled.peek(r.digest); c.Schema == nil && r.digest != "" {
		return nil
	}
	return &c
}

// A piece is one part, ready to join. bundle is nil if it adds nothing.
type piece struct {
	name     string
	shelf    *shelf
	bundle   *bundle
	requires *ucp.Requirements
	err      error
}

func (l *Library) compose(ctx context.Context, t *Target, how reach) *Composition {
	// Each part is loaded by itself, so that a slow vendor costs only its own.
	pieces := make([]piece, 1+len(t.Extensions))
	var wg sync.WaitGroup
	for i, p := range append([]Part{t.Base}, t.Extensions...) {
		pieces[i] = piece{name: p.Name, shelf: l.newShelf(how)}
		wg.Go(func() { pieces[i].err = pieces[i].load(ctx, t, p) })
	}
	wg.Wait()

	c := &Composition{Requires: map[string]*ucp.Requirements{}}
	var usable []piece
	for _, p := range pieces {
		c.Provisional = c.Provisional || p.shelf.due.Load()
		if p.requires != nil {
			c.Requires[p.name] = p.requires
		}
		switch {
		case p.name != t.Base.Name && pieces[0].bundle == nil: // there is nothing to extend
		case errors.Is(p.err, errPending):
		case p.err != nil:
			c.Missing = append(c.Missing, Failure{p.name, p.err})
		case p.bundle != nil:
			usable = append(usable, p)
		}
	}
	if usable == nil {
		return c
	}
	var err error
	if c.Schema, err = l.compile(ctx, t, usable...); err == nil {
		return c
	}
	// Leave out the parts that are to blame.
	var kept []piece
	for _, p := range usable {
		if s, err := l.compile(ctx, t, append(kept, p)...); err == nil {
			c.Schema, kept = s, append(kept, p)
		} else if c.Missing = append(c.Missing, Failure{p.name, err}); kept == nil {
			break
		}
	}
	return c
}

// open loads a part's own file. Its root is nil if there is no such schema.
func (s *shelf) open(ctx context.Context, t *Target, p Part) (address string, root any, err error) {
	if p.URL == "" {
		return "", nil, nil
	}
	l, err := locate(t.Release, "", p.URL)
	if err != nil {
		return "", nil, err
	}
	if p.Unpublished {
		if _, err := s.library.readMirror(l.file); errors.Is(err, errNotMirrored) {
			return "", nil, nil
		}
	}
	if err := s.load(ctx, l.file); err != nil {
		return "", nil, err
	}
	if root, ok := s.files[l.file].root.(object); ok {
		return l.file, root, nil
	}
	return "", nil, fmt.Errorf("%s is not a JSON object", clip(l.file, 200))
}

func (pc *piece) load(ctx context.Context, t *Target, p Part) error {
	s := pc.shelf
	address, root, err := s.open(ctx, t, p)
	if root == nil {
		return err
	}
	if len(p.Parents) > 0 {
		if pc.requires, err = requirements(root); err != nil {
			return err
		}
	}
	b := &bundle{shelf: s, release: t.Release, view: t.view()}
	var entry any
	if p.Name == t.Base.Name {
		entry = t.baseEntry(root)
	} else {
		baseAddress, baseRoot, err := s.open(ctx, t, t.Base)
		if baseRoot == nil || t.baseEntry(baseRoot) == nil {
			return err
		}
		shape := t.shape(baseRoot)
		if shape != "" {
			b.base = location{baseAddress, pointer("$defs", shape)}
		} else if !t.firstComplete() {
			b.base = location{file: baseAddress}
		}
		if entry, err = t.extensionEntry(p, root, shape); err != nil {
			return err
		}
	}
	if entry == nil {
		return nil
	}
	if err := b.fill(ctx, entry, address); err != nil {
		return err
	}
	pc.bundle = b
	return nil
}

const maxRequiresBytes = 4 << 10

func requirements(root any) (*ucp.Requirements, error) {
	declared := at(root, "requires")
	if declared == nil {
		return nil, nil
	}
	var r ucp.Requirements
	if data, err := json.Marshal(declared); err != nil || len(data) > maxRequiresBytes || wire.Unmarshal(data, &r) != nil {
		return nil, errors.New(`its "requires" is malformed`)
	}
	return &r, nil
}

// compile joins a base, which comes first, and its extensions.
func (l *Library) compile(ctx context.Context, t *Target, pieces ...piece) (*Schema, error) {
	var bundles []*bundle
	var names []string
	files := map[string]bool{}
	for _, p := range pieces {
		bundles, names = append(bundles, p.bundle), append(names, p.name)
		for address := range p.bundle.files {
			files[address] = true
		}
	}
	if len(files) > l.cfg.MaxFiles {
		return nil, tooManyFiles(l.cfg.MaxFiles)
	}
	document := join(strings.Join(names, " + ")+" in "+string(t.Release.Version), bundles)
	text, err := json.Marshal(document)
	if err != nil {
		return nil, fmt.Errorf("it cannot be written as JSON: %w", err)
	}
	// Compiling is bounded and cannot be stopped, so it is waited for.
	return l.compiled.get(context.WithoutCancel(ctx), digest(text), false, func() entry[*Schema] {
		l.compilations.Add(1)
		s, err := compile(document, text, l.cfg.MaxDepth)
		if err != nil {
			return entry[*Schema]{err: err}
		}
		s.maxElements = l.cfg.MaxElements
		return entry[*Schema]{value: s, weight: s.memory}
	})
}
