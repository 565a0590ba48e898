package transport

import (
	"bytes"

	"github.com/ucpkit/ucpkit/internal/wire"
)

// An eventStream finds the JSON-RPC reply among server-sent events. It looks
// at each byte once, however the stream is cut up.
type eventStream struct {
	line, scanned int // where the current line starts, and how far it has been searched
	afterCR       bool
	data, reply   []byte
}

// hasReply is given all that has arrived, and reports whether the reply is in
// it. A server may hold the stream open afterwards.
func (s *eventStream) hasReply(body []byte) bool {
	for s.reply == nil {
		i := bytes.IndexAny(body[s.scanned:], "\r\n")
		if i < 0 {
			s.scanned = len(body)
			return false
		}
		end := s.scanned + i
		line := body[s.line:end]
		secondHalfOfCRLF := s.afterCR && len(line) == 0 && body[end] == '\n'
		s.line, s.scanned, s.afterCR = end+1, end+1, body[end] == '\r'
		if !secondHalfOfCRLF {
			s.readLine(wire.TrimBOM(line))
		}
	}
	return true
}

func (s *eventStream) readLine(line []byte) {
	if data, ok := bytes.CutPrefix(line, []byte("data:")); ok {
		s.data = append(append(s.data, data...), '\n')
	}
	if len(line) > 0 || s.data == nil {
		return
	}
	// Notifications and the server's own requests have neither member.
	if wire.Has(s.data, "result") || wire.Has(s.data, "error") {
		s.reply = s.data
	}
	s.data = nil
}

// replyIn returns the reply in a whole stream, or nil. The last event counts
// even if no blank line ends it, since its JSON shows whether it is whole.
func replyIn(body []byte) []byte {
	var s eventStream
	if !s.hasReply(body) {
		s.readLine(body[s.line:])
		s.readLine(nil)
	}
	return s.reply
}
