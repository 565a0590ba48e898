package commands

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/ucpkit/ucpkit/catalog"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/exit"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/output"
	"github.com/ucpkit/ucpkit/negotiate"
)

// An answer is one business's part of a search of several.
type answer struct {
	Business string          `json:"business"`
	Result   *catalog.Result `json:"result,omitzero"`
	Error    *exit.Failure   `json:"error,omitzero"`
	err      error
}

// searchSeveral fails only if every business does.
func (a *app) searchSeveral(ctx context.Context, businesses []string, s *search) error {
	if err := a.checkSeveral(businesses, s); err != nil {
		return err
	}
	d := a.begin(businesses[0])
	opts, err := a.connectOptions(d)
	if err != nil {
		return err
	}
	conn, err := a.prepare(ctx, d)
	if err != nil {
		return err
	}
	answers := make([]answer, len(businesses))
	var group errgroup.Group
	group.SetLimit(8)
	if a.settings.dryRun {
		group.SetLimit(1) // each prints its request
	}
	for i, business := range businesses {
		group.Go(func() error {
			result, err := s.runAt(ctx, conn, business, opts)
			answers[i] = answer{business, result, exit.Describe(err), err}
			return nil
		})
	}
	_ = group.Wait() // each answer has its own error
	if a.settings.dryRun {
		return answers[0].err
	}
	a.showAnswers(answers)
	if !slices.ContainsFunc(answers, func(r answer) bool { return r.err == nil }) {
		return errors.New("no business could be searched")
	}
	return nil
}

func (a *app) checkSeveral(businesses []string, s *search) error {
	apiKey, badKey := a.secret("UCPKIT_API_KEY")
	token, badToken := a.secret("UCPKIT_BEARER_TOKEN")
	local := onThisMachine(businesses[0])
	switch {
	case s.req.Page.Cursor != "":
		return exit.BadInput("a cursor belongs to one business, so search that one alone")
	case apiKey+token != "":
		return exit.BadInput("UCPKIT_API_KEY and UCPKIT_BEARER_TOKEN would go to all these businesses; unset them, or search one")
	case slices.ContainsFunc(businesses, isGlobalCatalog):
		return exit.BadInput("search Shopify's catalog alone, with --shopify")
	case slices.ContainsFunc(businesses, func(b string) bool { return onThisMachine(b) != local }):
		return exit.BadInput("businesses on this machine cannot be searched together with others")
	}
	return cmp.Or(badKey, badToken)
}

func (s *search) runAt(ctx context.Context, conn connection, business string, opts []negotiate.ConnectOption) (_ *catalog.Result, err error) {
	if conn.shop, err = conn.client.Connect(ctx, business, opts...); err != nil {
		return nil, err
	}
	return s.run(ctx, conn)
}

func (a *app) showAnswers(answers []answer) {
	for _, r := range answers {
		if r.err == nil {
			a.warn(r.Result.Response)
		}
	}
	a.show(map[string][]answer{"results": answers}, func(p *output.Printer) {
		for i, r := range answers {
			if i > 0 {
				p.Line("")
			}
			p.Line("%s", r.Business)
			if r.err != nil {
				p.Line("failed: %s", r.Error.Message)
				if r.Error.Hint != "" {
					p.Line("%s", r.Error.Hint)
				}
				continue
			}
			printProducts(p, r.Result, false)
			printCursor(p, "search "+output.Quote(r.Business)+" alone, with ", r.Result)
		}
	})
}
