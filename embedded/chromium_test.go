package embedded_test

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
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
)

// A tab waits for conditions, never for time to pass, so load only slows it.
type tab struct {
	t   *testing.T
	ctx context.Context
}

// A place is one of a tab's documents.
type place bool

const (
	top     place = false
	inFrame place = true
)

// newBrowser starts a Chromium that can reach only 127.0.0.1.
func newBrowser(t *testing.T) context.Context {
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

func openTab(browser context.Context, t *testing.T, url string) *tab {
	t.Helper()
	ctx, closeTab := chromedp.NewContext(browser)
	t.Cleanup(closeTab)
	ctx, cancel := context.WithTimeout(ctx, 3*time.Minute)
	t.Cleanup(cancel)
	b := &tab{t, ctx}
	b.do(chromedp.Navigate(url))
	return b
}

func (b *tab) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	if err := chromedp.Do(b.ctx, steps...); err != nil {
		b.t.Fatal(err)
	}
}

func evaluate[T any](b *tab, where place, expression string) (value T, err error) {
	if where == top {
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

// await returns the value of an expression once it is not zero.
func await[T comparable](b *tab, where place, expression string) T {
	b.t.Helper()
	var zero T
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(25 * time.Millisecond) {
		value, err := evaluate[T](b, where, expression)
		if err == nil && value != zero {
			return value
		}
		if time.Now().After(deadline) {
			outer, _ := evaluate[string](b, top, "document.body.innerText")
			inner, _ := evaluate[string](b, inFrame, "document.body.innerText")
			b.t.Fatalf("waiting for %s: %v\npage: %s\nframe: %s", expression, err, outer, inner)
		}
	}
}

// see waits until an element shows a text.
func (b *tab) see(where place, selector, text string) {
	b.t.Helper()
	await[bool](b, where, fmt.Sprintf(`(e => e.checkVisibility() && e.innerText.includes(%q))(document.querySelector(%q))`, text, selector))
}

// click uses the mouse, once the element is enabled and nothing covers it.
func (b *tab) click(where place, selector string) {
	b.t.Helper()
	type point struct{ X, Y float64 }
	var offset point
	if where == inFrame {
		offset = await[point](b, top, `document.querySelector("dialog").open ? {} : (r => ({X: r.x, Y: r.y}))(document.querySelector("iframe").getBoundingClientRect())`)
	}
	at := await[point](b, where, fmt.Sprintf(`(e => {
		e.scrollIntoView({block: "nearest"});
		const r = e.getBoundingClientRect(), X = r.x + r.width/2, Y = r.y + r.height/2;
		return !e.disabled && document.elementFromPoint(X, Y) === e ? {X, Y} : {};
	})(document.querySelector(%q))`, selector))
	b.do(chromedp.MouseClickXY(offset.X+at.X, offset.Y+at.Y))
}

// fill takes the names and values of inputs in turn.
func (b *tab) fill(where place, pairs ...string) {
	b.t.Helper()
	for pair := range slices.Chunk(pairs, 2) {
		await[bool](b, where, fmt.Sprintf(`(e => !e.disabled && Boolean(e.value = %q))(document.querySelector("[name=%s]"))`, pair[1], pair[0]))
	}
}

// screenshot saves a picture, which "go test -artifacts" keeps.
func (b *tab) screenshot(name string) {
	b.t.Helper()
	picture := testkit.Must(chromedp.Run(b.ctx, chromedp.CaptureScreenshot()))(b.t)
	if err := os.WriteFile(filepath.Join(b.t.ArtifactDir(), name+".png"), picture, 0o600); err != nil {
		b.t.Fatal(err)
	}
}

func (b *tab) bypassPolicy() {
	b.t.Helper()
	testkit.Must(chromedp.Call(b.ctx, page.SetBypassCSP, page.SetBypassCSPParams{Enabled: true}))(b.t)
}

// inject runs a script before each later document's own.
func (b *tab) inject(script string) {
	b.t.Helper()
	testkit.Must(chromedp.Call(b.ctx, page.AddScriptToEvaluateOnNewDocument, page.AddScriptToEvaluateOnNewDocumentParams{Source: script}))(b.t)
}
