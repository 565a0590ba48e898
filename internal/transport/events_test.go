package transport

import (
	"bytes"
	"testing"
)

func TestReplyIn(t *testing.T) {
	for stream, want := range map[string]string{
		"data: {\"result\":1}\n\n":                                     `{"result":1}`,
		"\ufeffdata:{\"result\":\r\ndata:1}\r\n\r\n":                   "{\"result\":\n1}",
		": hi\r\rdata: {\"method\":\"m\"}\r\rdata: {\"error\":{}}\r\r": `{"error":{}}`,
		"id: 1\ndata:\n\nevent: message\ndata: {\"result\":2}":         `{"result":2}`,
		"data: {\"method\":\"m\",\"params\":{\"result\":1}}\n\n":       "",
	} {
		if got := bytes.TrimSpace(replyIn([]byte(stream))); string(got) != want {
			t.Errorf("%q: got %q, want %q", stream, got, want)
		}
	}
}

// FuzzEventStream checks that how a stream is cut up makes no difference.
func FuzzEventStream(f *testing.F) {
	f.Add([]byte(": c\r\n\r\ndata: {\"result\":\r\ndata: 1}\r\n\r\n"), uint8(1))
	f.Fuzz(func(t *testing.T, stream []byte, step uint8) {
		var whole, parts eventStream
		whole.hasReply(stream)
		for end := 0; end < len(stream); {
			end = min(len(stream), end+int(step)+1)
			parts.hasReply(stream[:end])
		}
		if !bytes.Equal(whole.reply, parts.reply) {
			t.Fatalf("whole %q, in parts %q", whole.reply, parts.reply)
		}
	})
}
