package failures

import (
	"strings"
	"testing"

	"github.com/ucpkit/ucpkit/ucp"
)

func TestTemplatesAreFilled(t *testing.T) {
	long := strings.Repeat("x", maxValueBytes)
	for body, want := range map[string]string{
		`{"message":"%field and %fieldName","parameters":{"field":"a","fieldName":"b"}}`:       "a and b",
		`{"message":"Bad.","errors":[{"message":"No %name.","parameters":{"name":"region"}}]}`: "No region.; Bad.",
		`{"errors":[{"code":7,"message":"No %1.","parameters":["city"]}]}`:                     "No city.",
		`{"detail":"At most {{ limit }}, not %n%.","parameters":{"{{ limit }}":"3","%n%":4}}`:  "At most 3, not 4.",
		`{"error":{"message":"{a} or %{b}","params":{"a":true,"b":"%a"}}}`:                     "true or %a",
		`{"message":"10%off %other","parameters":{"a":"b"}}`:                                   "10%off %other",
		`{"message":"Got %a and %b","parameters":{"a":{"token":"secret"},"b":"` + long + `"}}`: "Got … and …",
		`{"message":"` + strings.Repeat("%1 ", maxPlaceholders+1) + `","parameters":["x"]}`:    strings.Repeat("x ", maxPlaceholders) + "%1",
		`{"message":"No %1.","parameters":"city"}`:                                             "No %1.",
	} {
		var f ucp.Error
		ReadBody(&f, []byte(body))
		if f.Detail != want {
			t.Errorf("%s: got %q, want %q", body, f.Detail, want)
		}
	}
}
