package main

import (
	"encoding/json"
	"html"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/internal/testing/fixtures"
	"github.com/ucpkit/ucpkit/ucptest"
)

// TestMain lets a test start this binary as the program.
func TestMain(m *testing.M) {
	if os.Getenv("BE_THE_ASSISTANT") != "" {
		main()
		return
	}
	m.Run()
}

type replica struct {
	*exec.Cmd
	url *url.URL
}

func startReplica(t *testing.T, args []string) replica {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), os.Args[0], args...)
	cmd.Env = append(os.Environ(), "BE_THE_ASSISTANT=1", "ASSISTANT_KEY="+strings.Repeat("k", 32))
	cmd.Stderr = os.Stderr
	out, err := cmd.StdoutPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = cmd.Wait() })
	at, err := url.Parse(printedURL(t, out))
	if err != nil {
		t.Fatal(err)
	}
	return replica{cmd, at}
}

// A rota gives out the living replicas in turn.
type rota struct {
	sync.Mutex
	replicas []replica
}

func (r *rota) next() replica {
	r.Lock()
	defer r.Unlock()
	first := r.replicas[0]
	r.replicas = append(r.replicas[1:], first)
	return first
}

func (r *rota) set(replicas ...replica) {
	r.Lock()
	defer r.Unlock()
	r.replicas = slices.Clone(replicas)
}

// A visitor sends each post to another replica than the last, and each read too.
type visitor struct {
	t            *testing.T
	client       *http.Client
	posts, reads rota
}

func newVisitor(t *testing.T) *visitor {
	jar, _ := cookiejar.New(nil)
	return &visitor{t: t, client: &http.Client{Jar: jar, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}}
}

func (v *visitor) post(path string, form url.Values, want int) {
	v.t.Helper()
	response, err := v.client.PostForm(v.posts.next().url.String()+path, form)
	if body := v.body(response, err); response.StatusCode != want {
		v.t.Fatalf("POST %s: got %d %q, want %d", path, response.StatusCode, body, want)
	}
}

func (v *visitor) body(response *http.Response, err error) string {
	v.t.Helper()
	if err != nil {
		v.t.Fatal(err)
	}
	defer response.Body.Close()
	body, _ := io.ReadAll(response.Body)
	return html.UnescapeString(string(body))
}

func (v *visitor) say(text string) {
	v.t.Helper()
	v.post("/say", url.Values{"text": {text}}, http.StatusSeeOther)
}

// see waits until the page matches a pattern, and returns its last group.
func (v *visitor) see(pattern string) string {
	v.t.Helper()
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(100 * time.Millisecond) {
		page := v.body(v.client.Get(v.reads.next().url.String())) //nolint:bodyclose // body does
		if m := regexp.MustCompile("(?s)" + pattern).FindStringSubmatch(page); m != nil {
			return m[len(m)-1]
		}
		if time.Now().After(deadline) {
			v.t.Fatalf("got this page, want it to match %q:\n%s", pattern, strings.Join(strings.Fields(page), " "))
		}
	}
}

func TestTwoProcessesAndAKill(t *testing.T) {
	database, test := fixtures.Postgres(t), startTestShops()
	t.Cleanup(test.close)
	kettle, cellar, pottery := test.businesses[0], test.businesses[1], test.businesses[2]

	var forShops rota
	balancer := httptest.NewServer(&httputil.ReverseProxy{Rewrite: func(r *httputil.ProxyRequest) { r.SetURL(forShops.next().url) }})
	t.Cleanup(balancer.Close)
	args := []string{"-postgres", database.DSN, "-url", balancer.URL}
	for _, s := range test.shops {
		args = append(args, "-shop", s.name+"="+s.url)
	}
	v := newVisitor(t)
	use := func(replicas ...replica) {
		forShops.set(replicas...)
		v.posts.set(replicas...)
		v.reads.set(replicas...)
	}
	survivor, victim := startReplica(t, args), startReplica(t, args)
	use(survivor, victim)

	v.say("Show me tea")
	for _, s := range test.shops {
		v.see(`class="shop">` + s.name)
	}
	v.post("/buy", url.Values{"shop": {"shop_2"}, "variant": {"liqueur_35"}}, http.StatusSeeOther)
	v.see("Finish at The Cellar")
	if _, err := cellar.PayOnPage(onlyCheckout(t, cellar)); err != nil {
		t.Fatal(err)
	}
	v.see("Paid 35.24 USD")

	v.post("/buy", url.Values{"shop": {"shop_1"}, "variant": {"teapot_teal"}}, http.StatusSeeOther)
	approval := url.Values{"approval": {v.see(`name="approval" value="(.*?)"`)}}
	kettle.Inject(ucptest.Fault{Operation: "complete_checkout", Applied: true, Delay: time.Minute})
	forShops.set(survivor)
	interrupted := make(chan error)
	go func() {
		_, err := v.client.PostForm(victim.url.String()+"/approve", approval) //nolint:bodyclose // there is none
		interrupted <- err
	}()
	for len(kettle.Charges()) == 0 {
		select {
		case err := <-interrupted:
			t.Fatalf("the approval ended before the charge: %v", err)
		case <-time.After(10 * time.Millisecond):
		}
	}
	if err := victim.Process.Kill(); err != nil { // SIGKILL
		t.Fatal(err)
	}
	if err := <-interrupted; err == nil {
		t.Fatal("the approval was answered, want it cut off")
	}

	use(survivor, startReplica(t, args))
	v.post("/approve", approval, http.StatusBadRequest) // the buyer clicks again
	v.see("Paid 42.80 USD")
	v.say("My orders")
	v.see("Show me tea.*Orders placed: 2. Left to spend: 71.96 USD")
	v.say("Buy a samovar")
	v.see("not within the remaining spending limit of 71.96 USD")
	v.see("Parcel (shipped|delivered).*Parcel (shipped|delivered)")

	wantCharges(t, kettle, 1)
	wantCharges(t, cellar, 1)
	wantCharges(t, pottery, 0)
	sent := slices.DeleteFunc(kettle.Exchanges(), func(e ucptest.Exchange) bool { return e.Operation != "complete_checkout" })
	if len(sent) != 1 {
		t.Errorf("got %d completions, want 1", len(sent))
	}
}

func onlyCheckout(t *testing.T, business *ucptest.Business) string {
	t.Helper()
	for _, e := range business.Exchanges() {
		var created struct{ ID string }
		if e.Operation == "create_checkout" && json.Unmarshal(e.Reply, &created) == nil {
			return created.ID
		}
	}
	t.Fatal("no checkout was created")
	return ""
}

func TestPostgresNeedsAKey(t *testing.T) {
	err := run(t.Context(), options{postgres: fixtures.FreeAddress(t), key: "short"}, io.Discard)
	if err == nil || !strings.Contains(err.Error(), "ASSISTANT_KEY") {
		t.Errorf("got %v, want an error that names ASSISTANT_KEY", err)
	}
}
