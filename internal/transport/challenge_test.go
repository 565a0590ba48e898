package transport

import (
	"net/http"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/testing/fixtures"
	"github.com/ucpkit/ucpkit/ucp"
)

func challengeOf(status int, values ...string) *ucp.Challenge {
	return readChallenge(&httpx.Response{Status: status, Header: http.Header{"Www-Authenticate": values}})
}

func TestReadChallenge(t *testing.T) {
	for header, want := range map[string]*ucp.Challenge{
		``:                            nil,
		`Basic realm="Bearer x"`:      nil,
		`bearer`:                      {},
		`Bearer error=invalid_token`:  {Code: "invalid_token"},
		`Bearer Realm = "a \"b\", c"`: {Realm: `a "b", c`},
		`Negotiate abc==, Basic realm="x", Bearer scope="a:b  c", DPoP scope="d"`: {Scopes: []string{"a:b", "c"}},
		"Basic realm=\"x\"\nBearer resource_metadata=\"https://a.example/m\"":     {ResourceMetadata: "https://a.example/m"},
		`Bearer error_description="try error=\"other\"", error="invalid_token"`:   {Code: "invalid_token"},
	} {
		if diff := cmp.Diff(want, challengeOf(http.StatusUnauthorized, strings.Split(header, "\n")...)); diff != "" {
			t.Errorf("%s: %s", header, diff)
		}
	}
	if c := challengeOf(http.StatusOK, "Bearer"); c != nil {
		t.Errorf("a challenge on a success: %v", c)
	}
}

func TestConformanceRecordedChallenges(t *testing.T) {
	seen := 0
	for _, r := range fixtures.Recordings(t) {
		for _, e := range r.Exchanges {
			header := e.Response.Headers["WWW-Authenticate"]
			if !strings.HasPrefix(header, "Bearer") {
				continue
			}
			seen++
			c := challengeOf(e.Response.Status, header)
			for name, got := range map[string]string{"realm": c.Realm, "error": c.Code, "scope": strings.Join(c.Scopes, " "), "resource_metadata": c.ResourceMetadata} {
				want := append(regexp.MustCompile(" "+name+`="(.*?)"`).FindStringSubmatch(header), "", "")[1]
				if got != want {
					t.Errorf("%s: %s is %q in %s", r.Name, name, got, header)
				}
			}
		}
	}
	if seen == 0 {
		t.Fatal("no recording has a challenge")
	}
}

func FuzzReadChallenge(f *testing.F) {
	f.Add(`Basic realm="x", Bearer error="insufficient_scope", scope="a b"`)
	f.Fuzz(func(t *testing.T, header string) {
		if challengeOf(http.StatusForbidden, header) != nil && !strings.Contains(strings.ToLower(header), "bearer") {
			t.Fatal("a challenge from nowhere")
		}
	})
}
