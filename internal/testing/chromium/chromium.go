// Package chromium drives a real browser for the tests named TestBrowser….
package chromium

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"

	"github.com/ucpkit/ucpkit/internal/testing/fixtures"
)

// A Tab waits for conditions, never for time to pass, so load only slows it.
type Tab struct {
	t   *testing.T
	ctx context.Context
}

// A Place is one of a tab's documents.
type Place bool

// The tab's own document, and that of its first frame.
const (
	Top     Place = false
	InFrame Place = true
)

// Start starts a Chromium that can reach only 127.0.0.1.
func Start(t *testing.T) context.Context {
	opts := slices.Concat(chromedp.DefaultExecAllocatorOptions[:], []chromedp.ExecAllocatorOption{
		chromedp.ExecPath(fixtures.Program(t, "chromium")), chromedp.DisableGPU, chromedp.WindowSize(1000, 900),
		chromedp.WSURLReadTimeout(2 * time.Minute),
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true), chromedp.Flag("no-proxy-server", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"),
	})
	if os.Geteuid() == 0 {
		opts = append(opts, chromedp.NoSandbox) // it will not start as root otherwise
	}
	ctx, stopProcess := chromedp.NewExecAllocator(context.WithoutCancel(t.Context()), opts...)
	t.Cleanup(stopProcess)
	ctx, stop := chromedp.NewContext(ctx)
	t.Cleanup(stop)
	if err := chromedp.Do(ctx); err != nil {
		t.Fatal(err)
	}
	return ctx
}

// Open loads a URL in a new tab of a browser from Start.
func Open(browser context.Context, t *testing.T, url string) *Tab {
	t.Helper()
	ctx, closeTab := chromedp.NewContext(browser)
	t.Cleanup(closeTab)
	ctx, cancel := context.WithTimeout(ctx, 3*time.Minute)
	t.Cleanup(cancel)
	b := &Tab{t, ctx}
	b.Do(chromedp.Navigate(url))
	return b
}

// Do runs chromedp's own actions.
func (b *Tab) Do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	b.check(chromedp.Do(b.ctx, steps...))
}

func (b *Tab) check(err error) {
	b.t.Helper()
	if err != nil {
		b.t.Fatal(err)
	}
}

// Evaluate returns the value that an expression has now.
func Evaluate[T any](b *Tab, where Place, expression string) (value T, err error) {
	if where == Top {
		return chromedp.Run(b.ctx, chromedp.Evaluate[T](expression))
	}
	tree, err := chromedp.Call(b.ctx, page.GetFrameTree, cdp.Empty{})
	if err != nil || len(tree.FrameTree.ChildFrames) == 0 {
		return value, errors.Join(errors.New("there is no frame"), err)
	}
	world, err := chromedp.Call(b.ctx, page.CreateIsolatedWorld, page.CreateIsolatedWorldParams{FrameID: tree.FrameTree.ChildFrames[0].Frame.ID, WorldName: "test"})
	if err != nil {
		return value, err
	}
	return chromedp.Run(b.ctx, chromedp.Evaluate[T](expression, func(p *runtime.EvaluateParams) { p.ContextID = world.ExecutionContextID }))
}

// Await returns the value of an expression once it is not zero.
func Await[T comparable](b *Tab, where Place, expression string) T {
	b.t.Helper()
	var zero T
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(25 * time.Millisecond) {
		value, err := Evaluate[T](b, where, expression)
		if err == nil && value != zero {
			return value
		}
		if time.Now().After(deadline) {
			outer, _ := Evaluate[string](b, Top, "document.body.innerText")
			inner, _ := Evaluate[string](b, InFrame, "document.body.innerText")
			b.t.Fatalf("waiting for %s: %v\npage: %s\nframe: %s", expression, err, outer, inner)
		}
	}
}

// See waits until an element shows a text.
func (b *Tab) See(where Place, selector, text string) {
	b.t.Helper()
	Await[bool](b, where, fmt.Sprintf(`(e => e.checkVisibility() && e.innerText.includes(%q))(document.querySelector(%q))`, text, selector))
}

// Click uses the mouse, once the element is enabled and nothing covers it.
func (b *Tab) Click(where Place, selector string) {
	b.t.Helper()
	type point struct{ X, Y float64 }
	var offset point
	if where == InFrame {
		offset = Await[point](b, Top, `document.querySelector("dialog").open ? {} : (r => ({X: r.x, Y: r.y}))(document.querySelector("iframe").getBoundingClientRect())`)
	}
	at := Await[point](b, where, fmt.Sprintf(`(e => {
		e.scrollIntoView({block: "nearest"});
		const r = e.getBoundingClientRect(), X = r.x + r.width/2, Y = r.y + r.height/2;
		return !e.disabled && document.elementFromPoint(X, Y) === e ? {X, Y} : {};
	})(document.querySelector(%q))`, selector))
	b.Do(chromedp.MouseClickXY(offset.X+at.X, offset.Y+at.Y))
}

// Fill takes the names and values of inputs in turn.
func (b *Tab) Fill(where Place, pairs ...string) {
	b.t.Helper()
	for pair := range slices.Chunk(pairs, 2) {
		Await[bool](b, where, fmt.Sprintf(`(e => !e.disabled && Boolean(e.value = %q))(document.querySelector("[name=%s]"))`, pair[1], pair[0]))
	}
}

// Screenshot saves a picture, which "go test -artifacts" keeps.
func (b *Tab) Screenshot(name string) {
	b.t.Helper()
	picture, err := chromedp.Run(b.ctx, chromedp.CaptureScreenshot())
	b.check(err)
	b.check(os.WriteFile(filepath.Join(b.t.ArtifactDir(), name+".png"), picture, 0o600))
}

// BypassPolicy lifts the Content-Security-Policy of later documents.
func (b *Tab) BypassPolicy() {
	b.t.Helper()
	_, err := chromedp.Call(b.ctx, page.SetBypassCSP, page.SetBypassCSPParams{Enabled: true})
	b.check(err)
}

// Inject runs a script before each later document's own.
func (b *Tab) Inject(script string) {
	b.t.Helper()
	_, err := chromedp.Call(b.ctx, page.AddScriptToEvaluateOnNewDocument, page.AddScriptToEvaluateOnNewDocumentParams{Source: script})
	b.check(err)
}

// Front makes this the tab that the user sees.
func (b *Tab) Front() {
	b.t.Helper()
	_, err := chromedp.Call(b.ctx, page.BringToFront, cdp.Empty{})
	b.check(err)
}
