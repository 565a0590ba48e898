package commands

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/exit"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/output"
)

func (a *app) doctorCommand() *cobra.Command {
	var spec profileSpec
	c := &cobra.Command{
		Use: "doctor [BUSINESS]", Short: "Check your hosted profile, or a business, and say how to mend each fault",
		Long: `Check your hosted profile, or a business, and say how to mend each fault.

With no argument, it fetches each of your profiles as a business would, checks how
it is served, and compares it with what "ucpkit profile" writes from the same flags.

With a BUSINESS, it checks that business's profiles, keys and schemas. If you have
a profile, it also makes one search. It creates and buys nothing.

It exits with 3 if it finds an error. Warnings alone give 0.`,
		Example: "  ucpkit doctor --profile-url https://agent.example/ucp --key platform.pem\n  ucpkit doctor shop.example",
	}
	a.identityFlags(c)
	spec.flags(c)
	a.fetchFlags(c)
	return a.command(c, 0, 1, func(ctx context.Context, args []string) (err error) {
		e := &examination{app: a}
		if len(args) == 0 {
			err = e.platform(ctx, &spec)
		} else {
			err = e.business(ctx, args[0], spec.releases)
		}
		if err != nil {
			return err
		}
		healthy := e.count(levelError) == 0
		a.show(struct {
			Healthy  bool      `json:"healthy"`
			Findings []finding `json:"findings"`
		}{healthy, e.findings}, e.print)
		if !healthy {
			return exit.ErrFaults
		}
		return nil
	})
}

const (
	levelOK      = "ok"
	levelWarning = "warning"
	levelError   = "error"
)

type finding struct {
	Level   string `json:"level"`
	Subject string `json:"subject"`
	Text    string `json:"text"`
	Fix     string `json:"fix,omitzero"`
}

// An examination collects findings about one subject after another.
type examination struct {
	app      *app
	subject  string
	findings []finding
	seen     map[finding]bool
}

func (e *examination) add(level, fix, format string, args ...any) {
	if e.seen == nil {
		e.seen = map[finding]bool{}
	}
	f := finding{level, e.subject, fmt.Sprintf(format, args...), fix}
	if !e.seen[f] {
		e.seen[f] = true
		e.findings = append(e.findings, f)
	}
}

func (e *examination) count(level string) (n int) {
	for _, f := range e.findings {
		if f.Level == level {
			n++
		}
	}
	return n
}

func (e *examination) print(p *output.Printer) {
	subject := ""
	for _, f := range e.findings {
		if f.Subject != subject {
			subject = f.Subject
			p.Line("%s", subject)
		}
		p.Line("  %-8s %s", f.Level, f.Text)
		if f.Fix != "" {
			p.Line("  %-8s Fix: %s", "", f.Fix)
		}
	}
	p.Lines("", "", output.Count(e.count(levelError), "error")+", "+output.Count(e.count(levelWarning), "warning"))
}
