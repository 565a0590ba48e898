package schema

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/ucpkit/ucpkit/internal/diskcache"
	"github.com/ucpkit/ucpkit/internal/httpx"
)

const (
	parallelFetches = 16
	maxURL          = 2048
	// totalFactor times the limit on one file bounds all of a capability's files.
	totalFactor = 8
)

var errNotMirrored = errors.New("it is not in the mirror")

// mirrorName returns the file that stands for a URL in a mirror.
func mirrorName(address string) (string, bool) {
	u, err := url.Parse(address)
	if err != nil {
		return "", false
	}
	name := u.Host + u.Path
	return name, u.Scheme == "https" && fs.ValidPath(name) && !strings.Contains(name, `\`)
}

func (l *Library) readMirror(address string) ([]byte, error) {
	name, ok := mirrorName(address)
	if !ok || l.cfg.Mirror == nil {
		return nil, errNotMirrored
	}
	f, err := l.cfg.Mirror.Open(name)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, errNotMirrored
	} else if err != nil {
		return nil, err
	}
	defer f.Close()
	return httpx.ReadBody(f, -1, l.cfg.MaxBytes)
}

func (l *Library) download(ctx context.Context, address string) ([]byte, error) {
	req := &httpx.Request{Method: http.MethodGet, URL: address, Limit: l.cfg.MaxBytes, Header: http.Header{"Accept": {"application/json"}}}
	resp, err := l.Disk.Fetch(ctx, l.cfg.HTTP, req, diskcache.Policy{Lifetime: lifetime})
	switch {
	case err != nil && ctx.Err() != nil:
		return nil, context.Cause(ctx)
	case err != nil:
		if e, ok := errors.AsType[*httpx.Error](err); ok {
			err = e.Err // the rest holds the reply, which would be cached with it
		}
		return nil, err
	case resp.Status != http.StatusOK:
		return nil, fmt.Errorf("HTTP %d", resp.Status)
	}
	return resp.Body, nil
}

// A file is a schema document, as served and as parsed.
type file struct {
	raw  []byte
	root any
}

// vet makes an entry of a file. An error page must not be kept for a day.
func (l *Library) vet(raw []byte, err error) entry[[]byte] {
	if err == nil {
		_, err = parse(raw, l.cfg.MaxDepth)
	}
	if err != nil {
		return entry[[]byte]{err: err}
	}
	return entry[[]byte]{value: raw, weight: cap(raw)}
}

func (l *Library) fetch(ctx context.Context, address string, retry bool) ([]byte, error) {
	return l.files.get(ctx, address, retry, func() entry[[]byte] {
		raw, err := l.readMirror(address)
		if errors.Is(err, errNotMirrored) {
			raw, err = l.download(ctx, address)
		}
		return l.vet(raw, err)
	})
}

// find returns what is known of a file without the network, and whether a download is due.
func (l *Library) find(address string) (_ entry[[]byte], due bool) {
	last, known := l.files.last(address)
	if known && last.fresh() {
		return last, false
	}
	raw, err := l.readMirror(address)
	if errors.Is(err, errNotMirrored) {
		_, err = l.cfg.HTTP.CheckURL(address)
		if err == nil {
			var fresh bool
			raw, fresh = l.Disk.Peek(address, l.cfg.MaxBytes)
			due = !fresh
		}
	}
	switch {
	case !due:
		e := l.vet(raw, err)
		l.files.put(address, e)
		return e, false
	case known:
		return last, true
	case raw != nil:
		return l.vet(raw, nil), true
	}
	return entry[[]byte]{err: errPending}, true
}

// A shelf holds the files of one capability, within the limits.
type shelf struct {
	library *Library
	how     reach
	files   map[string]file
	bytes   int64
	due     atomic.Bool // a file needs a download, which how did not allow
}

func (l *Library) newShelf(how reach) *shelf {
	return &shelf{library: l, how: how, files: map[string]file{}}
}

func (s *shelf) file(ctx context.Context, address string) (f file, err error) {
	if s.how == atHand {
		e, due := s.library.find(address)
		if f.raw, err = e.value, e.err; due {
			s.due.Store(true)
		}
	} else {
		f.raw, err = s.library.fetch(ctx, address, s.how == retrying)
	}
	if err != nil {
		return file{}, fmt.Errorf("%s: %w", clip(address, 200), err)
	}
	f.root, err = parse(f.raw, s.library.cfg.MaxDepth)
	return f, err
}

// load fetches, in parallel, those of the addresses that it does not have.
func (s *shelf) load(ctx context.Context, addresses ...string) error {
	cfg := &s.library.cfg
	missing := map[string]bool{}
	for _, address := range addresses {
		if _, ok := s.files[address]; !ok {
			missing[address] = true
		}
	}
	if len(s.files)+len(missing) > cfg.MaxFiles {
		return tooManyFiles(cfg.MaxFiles)
	}
	var mu sync.Mutex
	group, failed := errgroup.WithContext(context.WithoutCancel(ctx))
	group.SetLimit(parallelFetches)
	for address := range missing {
		group.Go(func() error {
			if failed.Err() != nil { // fetches under way go on, since others share them
				return nil
			}
			f, err := s.file(ctx, address)
			if err != nil {
				return err
			}
			mu.Lock()
			defer mu.Unlock()
			if s.bytes += int64(len(f.raw)); s.bytes/totalFactor > cfg.MaxBytes {
				return exceeds("its files are larger than the limit of %d bytes in all", totalFactor*cfg.MaxBytes)
			}
			s.files[address] = f
			return nil
		})
	}
	return group.Wait()
}

func tooManyFiles(limit int) error {
	return exceeds("it refers to more than the limit of %d files", limit)
}
