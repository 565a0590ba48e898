package commands

import (
	"context"
	"errors"
	"net/url"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/exit"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/output"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/saved"
	"github.com/ucpkit/ucpkit/permalink"
	"github.com/ucpkit/ucpkit/ucp"
)

// A linker is one run of "permalink".
type linker struct {
	details
	cfg                         permalink.Config
	endpoint, continueTo, parse string
	params                      []string
}

func (a *app) permalinkCommand() *cobra.Command {
	l := &linker{details: details{app: a}}
	c := &cobra.Command{
		Use: "permalink {BUSINESS [ITEM...] | CART}", Short: "Build a link that opens a business's site with items chosen",
		Long: `Build a link that opens a business's site with items already chosen, or read one.
Loading a link buys nothing. It needs no profile of your own.

With --endpoint it needs no network either, and every argument is an ITEM.
` + itemsHelp,
		Example: `  ucpkit permalink shop.example mug=2 --code 10OFF --param utm_source=newsletter
  ucpkit permalink cart-1
  ucpkit permalink --endpoint https://shop.example/buy mug=2
  ucpkit permalink shop.example --parse https://shop.example/buy/mug:2`,
	}
	f := c.Flags()
	f.SortFlags = false
	f.StringArrayVar(&l.codes, "code", nil, "a discount `CODE`")
	f.StringVar(&l.continueTo, "continue-to", "", "land on this `PATH` of the business's site")
	f.StringArrayVar(&l.params, "param", nil, "add a query parameter, as `NAME=VALUE`")
	f.StringVar(&l.file, "file", "", "begin from the checkout request in this JSON `FILE`")
	f.BoolVar(&l.cfg.AllowPersonal, "allow-personal", false, "let the link hold the buyer's details; only for a link to that buyer alone")
	f.IntVar(&l.cfg.MaxLength, "max-length", permalink.BudgetEmail, "the most bytes that the link may have; 512 suits a QR code")
	f.StringVar(&l.endpoint, "endpoint", "", "build on this permalink endpoint's `URL`, with no discovery")
	f.StringVar(&l.parse, "parse", "", "print what this `LINK` holds, and build none")
	f.StringVar(&a.settings.release, "release", "", "use the release of this `DATE` (default: the newest)")
	a.contextFlags(c)
	a.fetchFlags(c)
	return a.command(c, 0, -1, l.run)
}

func (l *linker) run(ctx context.Context, args []string) error {
	a := l.app
	link := permalink.Link{}
	builder, items, err := l.builder(ctx, args, &link)
	if err != nil {
		return err
	}
	if l.parse != "" {
		parsed, err := builder.Parse(l.parse)
		if err != nil {
			return exit.BadInput("%w", err)
		}
		a.out.Document(struct {
			Request    checkout.Request `json:"request"`
			ContinueTo string           `json:"continue_to,omitzero"`
			Params     url.Values       `json:"params,omitempty"`
			Ignored    []string         `json:"ignored,omitempty"`
		}{parsed.Request, parsed.ContinueTo, parsed.Params, parsed.Ignored})
		return nil
	}
	if err := l.fill(&link, items); err != nil {
		return err
	}
	built, err := builder.Build(link)
	if errors.Is(err, permalink.ErrPersonal) {
		return exit.WithHint(exit.BadInput("%w", err), "On the command line, that is --allow-personal.")
	} else if err != nil {
		return exit.BadInput("%w", err)
	}
	a.show(map[string]string{"url": built}, func(p *output.Printer) { p.Line("%s", built) })
	return nil
}

// builder returns the arguments that are items too. A cart's contents go into link.
func (l *linker) builder(ctx context.Context, args []string, link *permalink.Link) (*permalink.Builder, []string, error) {
	a := l.app
	if l.endpoint != "" {
		releases, err := releasesOrAll([]string{a.settings.release})
		if err != nil {
			return nil, nil, err
		}
		builder, err := permalink.NewBuilderAt(l.endpoint, releases[0], l.cfg)
		if err != nil {
			err = exit.BadInput("%w", err)
		}
		return builder, args, err
	}
	if len(args) == 0 {
		return nil, nil, exit.WithHint(exit.BadInput("name a business or a cart, or pass --endpoint"), "See 'ucpkit permalink --help'.")
	}
	business := args[0]
	if saved.Number(saved.KindCart, business) > 0 {
		r, err := a.load(saved.KindCart, business)
		if err != nil {
			return nil, nil, err
		}
		business, *link = r.Business, permalink.FromCart(r.Cart.Request())
	}
	shop, err := a.look(ctx, business)
	if err != nil {
		return nil, nil, err
	}
	builder, err := permalink.NewBuilder(shop, l.cfg)
	return builder, args[1:], err
}

func (l *linker) fill(link *permalink.Link, items []string) (err error) {
	req := &link.Request
	if l.file != "" {
		if err := l.app.decodeFile(l.file, req); err != nil {
			return err
		}
	}
	if len(items) > 0 || l.continueTo == "" { // a link to a page needs none
		if req.LineItems, err = setItems(req.LineItems, nil, items); err != nil {
			return err
		}
	}
	if l.codes != nil {
		req.Discounts = ucp.DiscountCodes(discountCodes(l.codes)...)
	}
	link.ContinueTo, link.Params = l.continueTo, url.Values{}
	for _, param := range l.params {
		name, value, ok := strings.Cut(param, "=")
		if !ok || name == "" {
			return exit.BadInput("--param is %q, want NAME=VALUE", param)
		}
		link.Params.Add(name, value)
	}
	req.Context, err = l.app.settings.buyerContext(req.Context)
	return err
}
