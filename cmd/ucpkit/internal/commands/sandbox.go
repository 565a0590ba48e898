package commands

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/exit"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/output"
	"github.com/ucpkit/ucpkit/internal/display"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

type sandbox struct {
	app                          *app
	port                         uint16
	releases, transports, faults []string
	currency, products           string
	certificateFile              string
	goods                        []ucptest.Listing // what the file of products lists
	careless                     bool
	shopify                      bool
	webhook                      string
	delay                        time.Duration
}

func (a *app) sandboxCommand() *cobra.Command {
	s := &sandbox{app: a}
	c := &cobra.Command{
		Use: "sandbox", Short: "Run a test business on this machine",
		Long: `Run a test business on 127.0.0.1 until it is interrupted. The first line of output
is its URL. It takes play money and keeps nothing.

It sells mug and teapot, guide (no delivery), liqueur (needs the buyer's review),
biscuits (a disclosure), trivet (sold out) and more, and knows the codes 10OFF and
FIVER. UCPKIT_PAYMENT_TOKEN chooses how a payment goes:

  ` + display.Join("\n  ", ucptest.TokenSuccess+" (the default)", ucptest.TokenDecline, ucptest.TokenEscalate, ucptest.TokenAsync, ucptest.TokenAsyncDecline) + `

A fault is OPERATION:EFFECT,… The operation is such as complete_checkout,
discovery, or * for all but discovery. The effects are:

  drop            close the connection with no reply
  cut             close it halfway through the reply
  status=503      answer with this status; add retry-after=2s if you like
  delay=5s        hold the reply back
  applied         let the operation take effect first
  times=3         spoil this many requests (default: 1), or times=all

With --shopify it plays Shopify instead: three shops, the Global Catalog and the
token endpoint. It prints the variables that point the other commands at it.`,
		Example: `  ucpkit sandbox
  ucpkit sandbox --port 8484 --release 2026-04-08 --transport mcp
  ucpkit sandbox --fault complete_checkout:applied,drop
  ucpkit sandbox --shopify`,
	}
	f := c.Flags()
	f.Uint16Var(&s.port, "port", 0, "the `PORT` to listen on (default: a free one)")
	f.StringSliceVar(&s.releases, "release", nil, "speak the release of this `DATE`, or several (default: the newest)")
	f.StringSliceVar(&s.transports, "transport", nil, "offer this `KIND`, or several, of rest, mcp and a2a (default: rest,mcp)")
	f.StringArrayVar(&s.faults, "fault", nil, "spoil requests, as `OPERATION:EFFECT`")
	f.StringVar(&s.currency, "currency", "USD", "the `CODE` of the currency")
	f.StringVar(&s.products, "products", "", "sell what this JSON `FILE` lists: [{\"id\", \"title\", \"price\", \"stock\"}, …], with prices in minor units")
	f.StringVar(&s.certificateFile, "tls", "", "serve HTTPS with a new certificate, and write it to this `FILE` for clients to trust")
	f.BoolVar(&s.careless, "no-idempotency", false, "ignore idempotency keys, and charge for every completion")
	f.DurationVar(&s.delay, "completion-delay", 2*time.Second, "how long the two async tokens stay in progress")
	f.BoolVar(&s.shopify, "shopify", false, "play Shopify: several shops and one catalog")
	f.StringVar(&s.webhook, "webhook", "", "with --shopify, send order events to this `URL` on this machine")
	return a.command(c, 0, 0, func(ctx context.Context, _ []string) error {
		a.cache(true).Clear()
		if s.shopify {
			return s.runMarketplace(ctx, c)
		}
		return s.runBusiness(ctx)
	})
}

func (s *sandbox) options() (opts []ucptest.Option, err error) {
	releases, badRelease := choices("--release", ucp.Versions(), s.releases...)
	kinds, badTransport := choices("--transport", transports, s.transports...)
	if err := cmp.Or(badRelease, badTransport); err != nil {
		return nil, err
	}
	if len(s.currency) != 3 {
		return nil, exit.BadInput("--currency is %q, want three letters such as USD", s.currency)
	}
	if s.delay < 0 {
		return nil, exit.BadInput("--completion-delay is negative")
	}
	opts = append(opts, ucptest.WithCurrency(strings.ToUpper(s.currency)), ucptest.WithCompletionDelay(s.delay), ucptest.WithPictures())
	if slices.SortFunc(releases, func(x, y ucp.Version) int { return cmp.Compare(y, x) }); releases != nil {
		opts = append(opts, ucptest.WithVersion(releases[0], releases[1:]...))
	}
	if kinds != nil {
		opts = append(opts, ucptest.WithTransports(kinds...))
	}
	if s.certificateFile != "" {
		opts = append(opts, ucptest.WithTLS())
	}
	if s.careless {
		opts = append(opts, ucptest.WithoutIdempotency())
	}
	if s.products != "" {
		if s.goods, err = s.app.readProducts(s.products); err != nil {
			return nil, err
		}
		listings, err := unlessRefused(func() ucptest.Option { return ucptest.WithListings(s.goods...) })
		if err != nil {
			return nil, exit.WithHint(err, productsHint)
		}
		opts = append(opts, listings)
	}
	return opts, nil
}

func (s *sandbox) runBusiness(ctx context.Context) error {
	if s.webhook != "" {
		return exit.BadInput("--webhook needs --shopify: a plain business reads the URL in the platform's profile")
	}
	opts, err := s.options()
	if err != nil {
		return err
	}
	faults, err := s.parseFaults()
	if err != nil {
		return err
	}
	l, err := s.listen(ctx)
	if err != nil {
		return err
	}
	business, err := unlessRefused(func() *ucptest.Business { return ucptest.NewBusiness(append(opts, ucptest.WithListener(l))...) })
	if err != nil {
		return err
	}
	defer business.Close()
	if s.certificateFile != "" {
		if err := writeCertificate(s.certificateFile, business.Certificate()); err != nil {
			return exit.BadInput("--tls: %w", err)
		}
	}
	for _, fault := range faults {
		business.Inject(fault)
	}
	return s.serve(ctx, business.URL, s.suggest, business.Charges)
}

func (s *sandbox) listen(ctx context.Context) (net.Listener, error) {
	l, err := listenOnLoopback(ctx, strconv.Itoa(int(s.port)))
	if err != nil {
		return nil, exit.WithHint(err, "Choose another --port, or leave it out.")
	}
	return l, nil
}

// serve announces the sandbox, and reports what it took once it is interrupted.
func (s *sandbox) serve(ctx context.Context, url string, suggest func(url string), ledger func() []ucptest.Charge) error {
	a := s.app
	if a.json {
		a.out.Encode(map[string]string{"url": url}, "") // one line, for a reader that cannot wait for the end
	} else {
		a.out.Line("%s", url)
		suggest(url)
	}
	if a.out.Err() != nil {
		return a.out.Err()
	}
	<-ctx.Done()
	if charges := ledger(); !a.json {
		a.log.Lines("", "", "The sandbox took "+output.Count(len(charges), "payment")+".")
		for _, c := range charges {
			a.log.Line("  %v for %s", c.Total, c.OrderID)
		}
	}
	return nil
}

// unlessRefused turns the panic with which ucptest refuses a setting into an error.
func unlessRefused[T any](build func() T) (_ T, err error) {
	defer func() {
		if refusal := recover(); refusal != nil {
			err = exit.BadInput("%v", refusal)
		}
	}()
	return build(), nil
}

func (s *sandbox) suggest(url string) {
	log := s.app.log
	log.Lines("", "", "A test business is running; Ctrl-C stops it. In another shell:", "")
	if s.certificateFile != "" {
		file, _ := filepath.Abs(s.certificateFile) // it has just been written
		log.Line("  export UCPKIT_CA_FILE=%s", output.Quote(file))
	}
	log.Line("  ucpkit inspect %s", url)
	search, item := "tea", "teapot"
	if s.goods != nil {
		id := firstInStock(s.goods)
		if id == "" {
			log.Lines("", "", "Nothing can be bought, since no product has a \"stock\".")
			return
		}
		search, item = "--id "+output.Quote(id), output.Quote(id+"=1")
	}
	if len(s.releases) == 0 || slices.Max(s.releases) >= string(ucp.Version20260408) {
		log.Line("  ucpkit search %s %s", url, search)
	}
	log.Line("  ucpkit checkout create %s %s --email buyer@example.com \\", url, item)
	log.Lines("", `      --street "1 Example Street" --city Springfield --region IL --postal-code 62704 --country US`,
		"", "A checkout ends by printing the command that comes next.")
}

func (s *sandbox) parseFaults() (faults []ucptest.Fault, err error) {
	if s.faults == nil {
		return nil, nil
	}
	platform, err := s.app.newPlatform(negotiate.Config{})
	if err != nil {
		return nil, err
	}
	schemas, err := platform.Schemas(ucp.Versions()[0])
	if err != nil {
		return nil, err
	}
	for _, text := range s.faults {
		fault, err := parseFault(text, append(schemas.Operations(), "discovery", "*"))
		if err != nil {
			return nil, exit.WithHint(exit.BadInput("--fault %s: %w", text, err), "See 'ucpkit sandbox --help'.")
		}
		faults = append(faults, fault)
	}
	return faults, nil
}

func parseFault(text string, operations []string) (f ucptest.Fault, err error) {
	operation, effects, _ := strings.Cut(text, ":")
	if !slices.Contains(operations, operation) {
		return f, fmt.Errorf("the operation is not one of %s", join(operations))
	}
	f.Operation = strings.TrimPrefix(operation, "*")
	for effect := range strings.SplitSeq(effects, ",") {
		name, value, _ := strings.Cut(effect, "=")
		n, _ := strconv.Atoi(value)
		d, _ := time.ParseDuration(value)
		switch {
		case effect == "drop":
			f.Drop = true
		case effect == "cut":
			f.Cut = true
		case effect == "applied":
			f.Applied = true
		case effect == "times=all":
			f.Times = -1
		case name == "times" && n > 0:
			f.Times = n
		case name == "status" && n >= 200 && n <= 599:
			f.Status = n
		case name == "delay" && d > 0:
			f.Delay = d
		case name == "retry-after" && d > 0:
			f.RetryAfter = d
		default:
			return f, fmt.Errorf("%q is not an effect such as drop, status=503 or delay=5s", effect)
		}
	}
	if !f.Drop && !f.Cut && f.Status == 0 && f.Delay == 0 {
		return f, fmt.Errorf("%q spoils nothing: add drop, cut, status or delay", effects)
	}
	return f, nil
}
