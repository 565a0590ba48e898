package negotiate

import (
	"bytes"
	"compress/flate"
	"io"
	"sync"
)

// A packed is a profile's JSON, compressed to about a fifth. It is most of what
// a Business holds, and is seldom read.
type packed struct {
	deflated []byte
	size     int
}

// A compressor takes about a megabyte, and a decompressor 40 kilobytes.
var (
	compressors = sync.Pool{New: func() any {
		w, _ := flate.NewWriter(nil, flate.BestSpeed) // it fails only for a bad level
		return w
	}}
	decompressors = sync.Pool{New: func() any { return flate.NewReader(nil) }}
)

func pack(data []byte) packed {
	var out bytes.Buffer
	w := compressors.Get().(*flate.Writer)
	defer compressors.Put(w)
	w.Reset(&out)
	_, _ = w.Write(data) // a buffer never fails
	_ = w.Close()
	return packed{bytes.Clone(out.Bytes()), len(data)}
}

func (p packed) unpack() []byte {
	r := decompressors.Get().(io.Reader)
	defer decompressors.Put(r)
	data := make([]byte, p.size)
	_ = r.(flate.Resetter).Reset(bytes.NewReader(p.deflated), nil)
	_, _ = io.ReadFull(r, data) // pack wrote it
	return data
}
