package chaos

import (
	"bytes"
	"net/http"
	"regexp"
	"strconv"
	"strings"

	"github.com/ucpkit/ucpkit/internal/testserver"
)

// CallHeader tells the business which of a simulation's calls a request belongs to.
const CallHeader = "X-Simulated-Call"

// A Request is read from the bytes on the wire, with nothing of the SDK's.
type Request struct {
	// Call is the number in CallHeader, or zero.
	Call       int
	Completion bool
	// Key is a completion's idempotency key.
	Key   string
	Fault string

	http *http.Request
	body []byte
}

var (
	keyPattern   = regexp.MustCompile(`"(?:idempotency[-_]key|messageId)":"([^"]+)"`)
	totalPattern = regexp.MustCompile(`"amount":(\d+),"display_text":"Total"`)
)

// NewRequest describes a request whose body has been read.
func NewRequest(from *http.Request, body []byte) *Request {
	r := &Request{http: from, body: body}
	r.Call, _ = strconv.Atoi(from.Header.Get(CallHeader))
	r.Completion = strings.HasSuffix(from.URL.Path, "/complete") || r.has("complete_checkout")
	if r.Completion {
		r.Key = from.Header.Get("Idempotency-Key")
		if match := keyPattern.FindSubmatch(body); match != nil {
			r.Key = string(match[1])
		}
	}
	return r
}

// Dropped reports whether the business will never see the request.
func (r *Request) Dropped() bool {
	return r.Fault == "drop request" || strings.HasSuffix(r.Fault, "before")
}

// Intact reports whether the business's own reply is sent back whole.
func (r *Request) Intact() bool {
	return r.Fault == "" || r.Fault == "reprice" || r.Fault == "rotate" || r.Fault == "slow"
}

func (r *Request) has(word string) bool { return bytes.Contains(r.body, []byte(strconv.Quote(word))) }

func (r *Request) willDecline() bool {
	return r.has(testserver.TokenDecline) || r.has(testserver.TokenDecline402) || r.has(testserver.TokenAsyncDecline)
}

// A Reply is the body of the business's answer.
type Reply []byte

// plain undoes the quoting of JSON within JSON.
func (r Reply) plain() string { return strings.ReplaceAll(string(r), `\"`, `"`) }

// Total returns the checkout's total, or zero if the reply has none.
func (r Reply) Total() (total int64) {
	if match := totalPattern.FindStringSubmatch(r.plain()); match != nil {
		total, _ = strconv.ParseInt(match[1], 10, 64) // it is digits
	}
	return total
}

// Begun reports whether the checkout is completed, or in progress.
func (r Reply) Begun() bool {
	text := r.plain()
	return strings.Contains(text, `"status":"completed"`) || strings.Contains(text, `"status":"complete_in_progress"`)
}
