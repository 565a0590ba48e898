package commands

import (
	"errors"
	"slices"
	"strings"

	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/exit"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/output"
	"github.com/ucpkit/ucpkit/ucp"
)

// show prints a result: v with --json, and otherwise as text does.
func (a *app) show(v any, text func(*output.Printer)) {
	if a.json {
		a.out.Document(v)
	} else {
		text(a.out)
	}
}

// warn tells the developer what was amiss in a reply, once for each kind of fault.
func (a *app) warn(resp *ucp.Response) {
	if resp == nil {
		return
	}
	fresh := slices.DeleteFunc(slices.Clone(resp.Warnings), func(w ucp.Warning) bool { return a.warned[output.WarningKind(w)] })
	for _, w := range fresh {
		a.warned[output.WarningKind(w)] = true
	}
	for _, w := range output.FoldWarnings(fresh) {
		a.log.Line("warning: %v", w)
	}
}

// finish reports err, and returns the exit code.
func (a *app) finish(err error) int {
	if err == nil || errors.Is(err, ucp.ErrDryRun) {
		return 0
	}
	f := exit.Describe(err)
	if f.Code == "item_unavailable" && f.Hint == "" && !a.out.Used() {
		f.Hint = a.itemHint()
	}
	switch {
	case a.json && !a.out.Used():
		a.out.Document(map[string]*exit.Failure{"error": f})
	case !a.json && f.ExitCode != exit.Faults:
		a.log.Lines("ucpkit: ", f.Message)
		if f.ContinueURL != "" && !a.out.Used() {
			a.log.Line("The buyer can go on at %s", f.ContinueURL)
		}
		if f.Hint != "" {
			a.log.Lines("", strings.Split(f.Hint, "\n")...)
		}
	}
	return f.ExitCode
}
