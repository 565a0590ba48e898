package commands

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/output"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/saved"
	"github.com/ucpkit/ucpkit/ucp"
)

func (a *app) listCommand(kind string) *cobra.Command {
	c := &cobra.Command{Use: "list", Short: "List the saved " + kind + "s as they were last seen"}
	return a.command(c, 0, 0, func(context.Context, []string) error { return a.list(kind) })
}

func (a *app) list(kind string) error {
	dir, err := a.stateDir()
	if err != nil {
		return err
	}
	taken, err := saved.Numbers(dir, kind)
	if err != nil {
		return err
	}
	type entry struct {
		Name     string     `json:"name"`
		Business string     `json:"business"`
		Status   string     `json:"status,omitzero"`
		Total    *ucp.Money `json:"total,omitzero"`
	}
	entries, rows := []entry{}, [][]string{}
	for _, n := range taken {
		r, err := a.load(kind, saved.NameOf(kind, n))
		if err != nil {
			a.log.Line("warning: %v", err)
			continue
		}
		e := entry{Name: r.Name, Business: r.Business}
		total, ok := ucp.Money{}, false
		if kind == saved.KindCart {
			total, ok = r.Cart.Total()
		} else if total, ok = r.Checkout.Total(); r.InDoubt() {
			e.Status = "outcome_unknown"
		} else {
			e.Status = string(r.Checkout.Status)
		}
		amount := ""
		if ok {
			e.Total, amount = &total, total.String()
		}
		entries, rows = append(entries, e), append(rows, []string{e.Name, e.Business, amount, e.Status})
	}
	a.show(map[string][]entry{kind + "s": entries}, func(p *output.Printer) {
		p.Line("%s in %s", output.Count(len(rows), kind), dir)
		p.Table(rows)
	})
	return nil
}
