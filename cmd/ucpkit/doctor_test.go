package main

import (
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/exit"
	"github.com/ucpkit/ucpkit/internal/testing/fixtures"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func TestKeygen(t *testing.T) {
	s := newShell(t)
	for name, algorithm := range map[string]string{"a.pem": "ES256", "b.jwk": "Ed25519", "c": "ES384"} {
		file := filepath.Join(s.dir, name)
		public := decoded[struct {
			Key ucp.JWK `json:"public_key"`
		}](s.exits(0, "keygen", file, "--algorithm", algorithm, "--json").omits(`"d"`, "PRIVATE")).Key
		s.exits(exit.BadUsage, "keygen", file).says("never overwritten")
		key := testkit.Must(negotiate.ParseKey(testkit.Must(os.ReadFile(file))(t)))(t)
		if mode := testkit.Must(os.Stat(file))(t).Mode().Perm(); mode != 0o600 || key.ID != public.KeyID {
			t.Errorf("%s has mode %o and key %s, want 600 and %s", name, mode, key.ID, public.KeyID)
		}
	}
}

// hostProfiles writes the profiles with a key, and serves them as a static host would.
func hostProfiles(t *testing.T) *shell {
	s := newShell(t)
	files := http.FileServer(http.Dir(s.dir))
	host := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Cache-Control", "public, max-age=300")
		switch folder, file := filepath.Split(r.URL.Path); folder {
		case "/moved/":
			http.Redirect(w, r, "/ucp/"+file, http.StatusFound)
			return
		case "/careless/":
			w.Header().Set("Cache-Control", "public, max-age=5")
			w.Header().Set("Content-Type", "text/plain")
			r.URL.Path = "/ucp/" + file
		}
		files.ServeHTTP(w, r)
	}))
	t.Cleanup(host.Close)
	s.env["UCPKIT_PROFILE_URL"], s.env["UCPKIT_KEY_FILE"] = host.URL+"/ucp", filepath.Join(s.dir, "key.pem")
	s.exits(0, "keygen", s.env["UCPKIT_KEY_FILE"])
	s.exits(0, "profile", filepath.Join(s.dir, "ucp")).says(host.URL + "/ucp/2026-08-25.json")
	return s
}

func TestDoctorOnOurProfile(t *testing.T) {
	s := hostProfiles(t)
	s.exits(0, "doctor").says("0 errors", "and 1 key")
	b := startShop(t)
	s.exits(0, "search", b.URL, "tea")
	if h := sent(b, "search_catalog")[0].Header; h.Get("Signature") == "" || !strings.Contains(h.Get("Ucp-Agent"), s.env["UCPKIT_PROFILE_URL"]) {
		t.Errorf("the search was not signed under the hosted profile: %v", h)
	}

	at := func(folder string) string { return strings.TrimSuffix(s.env["UCPKIT_PROFILE_URL"], "ucp") + folder }
	s.exits(exit.Faults, "doctor", "--profile-url", at("moved")).says("redirects to /ucp/", "Fix:")
	s.exits(exit.Faults, "doctor", "--profile-url", at("careless")).says("text/plain", "max-age=5")
	s.exits(exit.Faults, "doctor", "--profile-url", at("absent")).says("HTTP 404")
	other := filepath.Join(s.dir, "other.jwk")
	s.exits(0, "keygen", other)
	s.exits(exit.Faults, "doctor", "--key", other).says("lacks your key")

	s.exits(0, "profile", filepath.Join(s.dir, "ucp"), "--disable", ucp.CapabilityDiscount, "--identity-linking")
	s.exits(exit.Faults, "doctor").says("lacks "+ucp.CapabilityDiscount, "advertises "+ucp.CapabilityIdentityLinking)
	s.exits(0, "doctor", "--disable", ucp.CapabilityDiscount, "--identity-linking")

	newest := s.exits(0, "profile").omits(`"d"`).stdout
	s.write("ucp/2026-04-08.json", newest)
	s.write("ucp/2026-08-25.json", strings.Replace(newest, `"kid"`, `"d": "private-half", "kid"`, 1))
	s.exits(exit.Faults, "doctor").says("not a profile of release 2026-04-08", "private half").omits("private-half")
}

func TestDoctorOnABusiness(t *testing.T) {
	s, b := newShell(t), startShop(t, ucptest.WithAPIKey("key"))
	s.exits(exit.Faults, "doctor", b.URL).says("a search failed", "UCPKIT_API_KEY")
	s.env["UCPKIT_API_KEY"] = "key"
	s.exits(0, "doctor", b.URL).says("0 errors")

	profile := strings.Replace(string(b.Exchanges()[0].Reply), "https://ucp.dev/2026-08-25/schemas/shopping/cart.json", "https://other.example/cart.json", 1)
	host := httptest.NewServer(http.FileServer(http.Dir(s.dir)))
	defer host.Close()
	s.write("p.json", profile)
	s.exits(exit.Faults, "doctor", host.URL+"/p.json").says("dropped "+ucp.CapabilityCart, "Cache-Control")
	s.write("p.json", "<html>")
	s.exits(exit.Faults, "doctor", host.URL+"/p.json").says("line 1, column 1")
}

func TestConformanceOurProfilesMeetThePublishedSchemas(t *testing.T) {
	s := hostProfiles(t)
	s.env["UCPKIT_SCHEMAS"] = filepath.Join(s.dir, "published")
	if err := os.CopyFS(s.env["UCPKIT_SCHEMAS"], fixtures.Schemas(t)); err != nil {
		t.Fatal(err)
	}
	s.exits(0, "doctor", "--release", "2026-01-23,2026-04-08,2026-08-25").says("meets its release's schema", "0 errors, 0 warnings")
}

func TestStandInsFillTheGapsOfAMirror(t *testing.T) {
	newShell(t).exits(0, "doctor", startShop(t).URL, "--schemas", t.TempDir()).says("0 warnings")
}
