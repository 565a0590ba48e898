package commands

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"strings"
	"time"

	"github.com/google/uuid"
	"github.com/spf13/cobra"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/exit"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/output"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/saved"
	"github.com/ucpkit/ucpkit/internal/checkouts"
	"github.com/ucpkit/ucpkit/internal/completion"
	"github.com/ucpkit/ucpkit/ucp"
)

// A payer is one run of "checkout complete" or "checkout wait".
type payer struct {
	app *app
	wallet
	yes, resend bool
	patience    time.Duration
}

func (m *payer) waitFlag(c *cobra.Command) {
	c.Flags().DurationVar(&m.patience, "wait", 30*time.Second, "how long to wait for an order that is in progress")
}

func (a *app) completeCommand() *cobra.Command {
	m := &payer{app: a, wallet: wallet{app: a}}
	c := &cobra.Command{
		Use: "complete CHECKOUT", Short: "Pay, and place the order",
		Long: `Pay, and place the order.

It shows the checkout as you last saw it and asks. With no terminal it refuses,
unless --yes agrees to those same terms. If the business has changed them since,
nothing is sent, and "checkout get" shows the new ones.

It pays with the token in UCPKIT_PAYMENT_TOKEN (or UCPKIT_PAYMENT_TOKEN_FILE), or
with --payment-file. The sandbox needs neither. With neither, --handler shop_pay
pays with the instrument that Shopify lists for a signed-in buyer.

Running it again is safe: while an earlier payment's outcome is unknown, it only
reads the checkout.

Exit codes: 0 placed, 10 not placed, 11 the buyer must act, 12 still in progress,
13 unknown, and the buyer may have been charged.`,
		Example: `  ucpkit checkout complete checkout-1
  UCPKIT_PAYMENT_TOKEN_FILE=token.txt ucpkit checkout complete checkout-1 --yes --max-total 50USD`,
	}
	c.Flags().BoolVarP(&m.yes, "yes", "y", false, "agree to the terms that were last shown, without being asked")
	c.Flags().BoolVar(&m.resend, "resend", false, "after an unknown outcome, send again under the same idempotency key;\na business that ignores keys may charge twice")
	return a.command(a.calling(c, m.flags, m.waitFlag), 1, 1, a.onSaved(saved.KindCheckout, m.guarded(m.complete)))
}

func (a *app) waitCommand() *cobra.Command {
	m := &payer{app: a}
	c := &cobra.Command{
		Use: "wait CHECKOUT", Short: "Read a checkout until its payment is settled",
		Long: "Read a checkout until its payment is settled. It sends nothing, and its exit\ncodes are those of \"checkout complete\".",
	}
	return a.command(a.calling(c, m.waitFlag), 1, 1, a.onSaved(saved.KindCheckout, m.guarded(m.wait)))
}

func doubtHint(r *saved.Record) string {
	return fmt.Sprintf(`Do not pay another way. To look again: ucpkit checkout wait %[1]s
To rule the order out: ucpkit checkout cancel %[1]s
If the business honours idempotency keys: ucpkit checkout complete %[1]s --resend`, r.Name)
}

// guarded sees to it that, once a payment has been sent, no lesser failure is
// mistaken for an order that was not placed.
func (m *payer) guarded(do func(context.Context, *saved.Record) error) func(context.Context, *saved.Record, []string) error {
	return func(ctx context.Context, r *saved.Record, _ []string) error {
		if checkout.Triage(r.Checkout).Next == checkout.NextDone {
			return m.conclude(r, nil, r.Checkout, nil)
		}
		err := do(ctx, r)
		switch _, code := exit.ForOutcome(err); {
		case code != exit.Failed && code != exit.NotPlaced, errors.Is(err, ucp.ErrDryRun):
		case r.InDoubt():
			err = exit.WithHint(fmt.Errorf("%w for an earlier payment: %w", checkout.ErrOutcomeUnknown, err), "%s", doubtHint(r))
		case code == exit.Failed && checkouts.Reading(r.Checkout).Begun():
			err = fmt.Errorf("%w: %w", checkout.ErrPending, err)
		}
		return err
	}
}

func (m *payer) complete(ctx context.Context, r *saved.Record) error {
	a := m.app
	earlier, err := r.Attempt()
	switch {
	case err != nil:
		return err
	case checkouts.Reading(r.Checkout).Begun(), earlier != nil && !m.resend:
		a.log.Line("A payment for %s was sent before, so this only reads the checkout.", r.Name)
		return m.wait(ctx, r)
	}
	opts, err := m.callOptions()
	if err != nil {
		return err
	}
	client, conn, err := a.checkoutClient(ctx, r)
	if err != nil {
		return err
	}
	if earlier == nil && !a.settings.dryRun {
		if stop, err := m.blocked(ctx, client, r); stop {
			return err
		}
	}
	req, err := m.request(ctx, r.Checkout, conn.shop, conn.opts...)
	if err != nil {
		return err
	}
	key := uuid.NewString()
	if earlier != nil {
		if key = earlier.IdempotencyKey; earlier.ProfileURL != r.ProfileURL {
			return fmt.Errorf("it cannot be resent: the business knows its key under the profile %s, and this run's is %s", earlier.ProfileURL, r.ProfileURL)
		}
	}
	opts = append(opts, earlier.Unanswered(), ucp.WithIdempotencyKey(key), checkout.WithPollTimeout(m.patience))
	if a.settings.dryRun {
		co, err := client.Complete(ctx, r.Checkout, req, opts...)
		if errors.Is(err, ucp.ErrDryRun) {
			return err
		}
		return m.show(r, co, err)
	}
	if err := m.confirm(ctx, r); errors.Is(err, errNotAgreed) {
		co, err := client.Complete(ctx, r.Checkout, checkout.CompleteRequest{}, earlier.Unanswered(), checkouts.Withhold(err))
		return m.show(r, co, err)
	} else if err != nil {
		return err
	}
	if earlier == nil {
		if err := r.BeginAttempt(key); errors.Is(err, fs.ErrExist) {
			return errors.New("another ucpkit is completing this checkout")
		} else if err != nil {
			return err
		}
	} else if err := r.ResendAttempt(*earlier); err != nil {
		return err
	}
	own := &saved.Attempt{IdempotencyKey: key, Resent: earlier != nil}
	co, err := client.Complete(ctx, r.Checkout, req, append(opts, r.WhileAttempting(own))...)
	return m.conclude(r, own, co, err)
}

func (m *payer) wait(ctx context.Context, r *saved.Record) error {
	if !r.InDoubt() && payable(r.Checkout) {
		return exit.WithHint(exit.BadInput("no payment is under way for %s", r.Name), "To read it again: ucpkit checkout get %s", r.Name)
	}
	earlier, err := r.Attempt()
	if err != nil {
		return err
	}
	client, _, err := m.app.checkoutClient(ctx, r)
	if err != nil {
		return err
	}
	co, err := client.Wait(ctx, r.Checkout, earlier.Unanswered(), checkout.WithPollTimeout(m.patience))
	if earlier == nil { // one that another shell has begun since is not ours to end
		m.app.note(r.Settle(co, true))
		return m.show(r, co, err)
	}
	return m.conclude(r, earlier, co, err)
}

// payable reports whether to offer a payment. An error that an update can mend
// is for the business to judge: a declined payment is one.
func payable(co *checkout.Checkout) bool {
	next := checkout.Triage(co).Next
	return next == checkout.NextComplete || next == checkout.NextFix
}

// blocked ends the command if the checkout was not payable when last seen, and
// still is not.
func (m *payer) blocked(ctx context.Context, client *checkout.Client, r *saved.Record) (bool, error) {
	if payable(r.Checkout) {
		return false, nil
	}
	co, err := client.Complete(ctx, r.Checkout, checkout.CompleteRequest{},
		checkouts.Withhold(completion.ErrOnlyLooking), checkout.WithPollTimeout(m.patience))
	m.app.note(r.Settle(co, true)) // this run has no attempt to end
	if completion.StateOf(err) == completion.Failed && payable(co) {
		return false, nil
	}
	return true, m.show(r, co, err)
}

var errNotAgreed = errors.New("you did not agree")

func (m *payer) confirm(ctx context.Context, r *saved.Record) error {
	a := m.app
	total, ok := r.Checkout.Total()
	switch {
	case m.yes:
		return nil
	case !a.Terminal:
		return exit.WithHint(exit.BadInput("there is no terminal to ask on, so nothing was paid"), "To agree to the terms that were last shown, pass --yes.")
	case !ok:
		return fmt.Errorf("%w, since the checkout has no total", errNotAgreed)
	}
	printCheckout(a.log, r, r.Checkout)
	a.log.Write("\n" + output.Clean(fmt.Sprintf("Pay %v to %s? [y/N] ", total, r.Business)))
	answer := make(chan string, 1)
	go func() { // a read of the terminal cannot be interrupted, and the process is about to end if it is
		text, _ := bufio.NewReader(a.Stdin).ReadString('\n')
		answer <- strings.ToLower(strings.TrimSpace(text))
	}()
	select {
	case text := <-answer:
		if text == "y" || text == "yes" {
			a.log.Line("")
			return nil
		}
	case <-ctx.Done():
		a.log.Line("")
		return errors.New("interrupted, and nothing was sent")
	}
	return errNotAgreed
}

// conclude records what Complete or Wait found, and shows it. at is the
// attempt that it is about, and may be nil if co is closed.
func (m *payer) conclude(r *saved.Record, at *saved.Attempt, co *checkout.Checkout, err error) error {
	if errors.Is(err, ucp.ErrDryRun) {
		return err
	}
	if !checkouts.Reading(co).Closed() && r.Overtaken(at) {
		return m.show(r, co, fmt.Errorf("%w, since another ucpkit has sent the payment again: %w", checkout.ErrOutcomeUnknown, completion.WithoutOutcome(err)))
	}
	m.app.note(r.Settle(co, completion.StateOf(err).Paying()))
	return m.show(r, co, err)
}

func (m *payer) show(r *saved.Record, co *checkout.Checkout, err error) error {
	if errors.Is(err, checkout.ErrNotPlaced) && r.InDoubt() && !checkouts.Reading(co).Canceled() { // another run has paid meanwhile
		err = fmt.Errorf("%w for an earlier payment: %w", checkout.ErrOutcomeUnknown, completion.WithoutOutcome(err))
	}
	name, code := exit.ForOutcome(err)
	switch {
	case code == exit.Unknown && r.InDoubt():
		err = exit.WithHint(err, "%s", doubtHint(r))
	case code == exit.Unknown:
		err = exit.WithHint(err, "No payment of this command's is under way. To read the checkout again: ucpkit checkout get %s", r.Name)
	case errors.Is(err, checkout.ErrTermsChanged):
		err = exit.WithHint(err, "To take the new terms, run 'ucpkit checkout get %s' and complete it again.", r.Name)
	case errors.Is(err, checkout.ErrOverLimit):
		err = exit.WithHint(err, "Change the checkout, or raise --max-total.")
	}
	m.app.placed = err == nil
	m.app.showCheckout(r, checkoutView{Checkout: co, Outcome: name, Error: exit.Describe(err)})
	return err
}

// note reports trouble with the state folder, which must not hide an outcome.
func (a *app) note(err error) {
	if err != nil {
		a.log.Line("warning: the outcome was not saved: %v", err)
	}
}
