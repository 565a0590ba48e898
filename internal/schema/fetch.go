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

	"golang.org/x/sync/errgroup"

	"github.com/ucpkit/ucpkit/internal/httpx"
)

const (
	parallelFetches = 8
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
	resp, err := l.cfg.HTTP.Get(ctx, address, l.cfg.MaxBytes)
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

func (l *Library) file(ctx context.Context, address string, retry bool) (file, error) {
	raw, err := l.files.get(ctx, address, retry, func() entry[[]byte] {
		raw, err := l.readMirror(address)
		if errors.Is(err, errNotMirrored) {
			raw, err = l.download(ctx, address)
		}
		if err == nil {
			_, err = parse(raw, l.cfg.MaxDepth) // an error page must not be kept for a day
		}
		if err != nil {
			return entry[[]byte]{err: err}
		}
		return entry[[]byte]{value: raw, weight: cap(raw)}
	})
	if err != nil {
		return file{}, fmt.Errorf("%s: %w", clip(address, 200), err)
	}
	root, err := parse(raw, l.cfg.MaxDepth)
	return file{raw, root}, err
}

// A shelf holds the files of one capability, within the limits.
type shelf struct {
	library *Library
	retry   bool
	files   map[string]file
	bytes   int64
}

func (l *Library) newShelf(retry bool) *shelf {
	return &shelf{library: l, retry: retry, files: map[string]file{}}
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
			f, err := s.library.file(ctx, address, s.retry)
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
