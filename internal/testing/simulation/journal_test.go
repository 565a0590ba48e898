package simulation

import (
	"net/http"
	"net/http/httptest"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ucpkit/ucpkit/internal/testserver"
)

// callHeader tells the business which call a request belongs to.
const callHeader = "X-Simulated-Call"

// A journal is what the business saw, which ties each charge in its ledger to
// a call. It reads the bytes on the wire, and uses nothing of the SDK's.
type journal struct {
	shown    map[int]quote // the newest that each call has read
	sends    []*send       // in the order of leaving
	accepted []*send       // in the order of arriving, without replays
	answered map[string]bool
}

// A quote is a mug's price, and the total that it led to.
type quote struct{ price, total int64 }

// A send is one completion request.
type send struct {
	call  int
	key   string
	left  time.Time
	fault string
	// shown is what its call had read. If it had read nothing, this is the price
	// that it would have read, and no total.
	shown quote
}

var (
	keyPattern   = regexp.MustCompile(`"(?:idempotency[-_]key|messageId)":"([^"]+)"`)
	totalPattern = regexp.MustCompile(`"amount":(\d+),"display_text":"Total"`)
)

func callNumber(r *http.Request) int {
	n, _ := strconv.Atoi(r.Header.Get(callHeader)) // zero is no call
	return n
}

// plain undoes the quoting of JSON within JSON.
func plain(reply *httptest.ResponseRecorder) string {
	return strings.ReplaceAll(reply.Body.String(), `\"`, `"`)
}

func (j *journal) noteRead(r *http.Request, reply *httptest.ResponseRecorder, price int64) {
	match := totalPattern.FindStringSubmatch(plain(reply))
	if match != nil {
		total, _ := strconv.ParseInt(match[1], 10, 64) // it is digits
		j.shown[callNumber(r)] = quote{price, total}
	}
}

func (j *journal) noteSend(r *http.Request, body []byte, price int64) *send {
	s := &send{call: callNumber(r), key: r.Header.Get("Idempotency-Key"), left: time.Now(), shown: j.shown[callNumber(r)]}
	match := keyPattern.FindSubmatch(body)
	if match != nil {
		s.key = string(match[1])
	}
	if s.shown.total == 0 {
		s.shown.price = price
	}
	j.sends = append(j.sends, s)
	return s
}

func (j *journal) noteAnswer(s *send, reply *httptest.ResponseRecorder, ignoresKeys bool) {
	text := plain(reply)
	begun := strings.Contains(text, `"status":"completed"`) || strings.Contains(text, `"status":"complete_in_progress"`)
	if !begun {
		return
	}
	if ignoresKeys || !j.answered[s.key] {
		j.accepted = append(j.accepted, s)
	}
	j.answered[s.key] = true
}

// cause returns the request that led to a charge, or nil if no call's did.
func (j *journal) cause(charge testserver.Charge) *send {
	for _, s := range slices.Backward(j.accepted) {
		if s.key == charge.IdempotencyKey {
			return s
		}
	}
	return nil
}
