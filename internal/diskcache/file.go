package diskcache

import (
	"bytes"
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
)

// A file has a line with its format and a checksum, a line with the entry in
// JSON, and then the document as it was served.
const (
	format = 1
	suffix = ".ucpcache"
)

const (
	maxFolder = 32 << 20
	maxFile   = 2 << 20
	// block is the least that a file takes on disk, which also bounds their number.
	block = 4 << 10
	// trimEvery is by how much one process can overfill the folder.
	trimEvery = 2 << 20
)

// ownName matches copies, and the temporary files of a process that was killed.
// Nothing else is ever removed, since the user chooses the folder.
var ownName = regexp.MustCompile(`^[0-9a-f]{64}` + regexp.QuoteMeta(suffix) + `(\.[A-Z2-7]+)?$`)

// firstLine covers the name too, so that one URL's file cannot pass for another's.
func firstLine(name string, rest []byte) string {
	return fmt.Sprintf("ucpkit cache %d %x", format, sha256.Sum256(slices.Concat([]byte(name), rest)))
}

// read returns nil for a file that is absent, damaged or of another format.
func (c *Cache) read(name string, limit int64) *entry {
	path := filepath.Join(c.dir, name)
	if info, err := os.Lstat(path); err != nil || !info.Mode().IsRegular() || info.Size() > maxFile {
		return nil
	}
	data, err := os.ReadFile(path) //nolint:gosec // the name is a digest
	first, rest, _ := bytes.Cut(data, []byte("\n"))
	if err != nil || string(first) != firstLine(name, rest) {
		return nil
	}
	var e entry
	head, body, _ := bytes.Cut(rest, []byte("\n"))
	if json.Unmarshal(head, &e) != nil || int64(len(body)) > limit {
		return nil
	}
	e.body = body
	return &e
}

// write replaces a file in one step. It does not sync: the checksum finds what a crash leaves.
func (c *Cache) write(name string, e *entry) {
	head, err := json.Marshal(e)
	rest := slices.Concat(head, []byte("\n"), e.body)
	data := slices.Concat([]byte(firstLine(name, rest)+"\n"), rest)
	if err != nil || len(data) > maxFile || os.MkdirAll(c.dir, 0o700) != nil {
		c.remove(name) // it is out of date
		return
	}
	path := filepath.Join(c.dir, name)
	temporary := path + "." + rand.Text()
	if os.WriteFile(temporary, data, 0o600) != nil || os.Rename(temporary, path) != nil {
		_ = os.Remove(temporary)
		c.remove(name)
		return
	}
	if c.dueForTrimming(len(data)) {
		c.trim(maxFolder)
	}
}

// dueForTrimming is true at a process's first write, and now and then afterwards.
func (c *Cache) dueForTrimming(size int) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.untrimmed += max(size, block)
	if c.written && c.untrimmed < trimEvery {
		return false
	}
	c.written, c.untrimmed = true, 0
	return true
}

func (c *Cache) remove(name string) { _ = os.Remove(filepath.Join(c.dir, name)) }

// Clear removes the copies of every scope.
func (c *Cache) Clear() {
	if c != nil {
		c.trim(0)
	}
}

// trim removes the oldest files until the rest fit in size bytes.
func (c *Cache) trim(size int64) {
	listed, _ := os.ReadDir(c.dir)
	var files []fs.FileInfo
	for _, item := range listed {
		if info, err := item.Info(); err == nil && ownName.MatchString(item.Name()) {
			files = append(files, info)
		}
	}
	slices.SortFunc(files, func(a, b fs.FileInfo) int { return b.ModTime().Compare(a.ModTime()) })
	for _, f := range files {
		if size -= max(f.Size(), block); size < 0 {
			c.remove(f.Name())
		}
	}
}
