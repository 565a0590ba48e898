// Package commands has the flags and the work of each of ucpkit's commands.
package commands

import (
	"context"
	"io"
	"runtime/debug"
	"slices"

	"github.com/spf13/cobra"

	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/exit"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/output"
	"github.com/ucpkit/ucpkit/internal/peer"
	"github.com/ucpkit/ucpkit/negotiate"
)

// A Process is what the command has from the operating system.
type Process struct {
	Stdin          io.Reader
	Stdout, Stderr io.Writer
	Getenv         func(string) string
	Terminal       bool
}

// An app is one run of the command.
type app struct {
	Process
	out, log *output.Printer
	json     bool
	verbose  bool
	// started tells a command's own errors from cobra's, which are about usage.
	started bool
	// placed keeps the exit code at 0 whatever fails afterwards: an order exists.
	placed bool

	// shop is the business that this run has connected to, if any.
	shop *negotiate.Business
	// warned holds the kinds of warning that have been printed.
	warned map[string]bool

	// live is set by a command that must see what is published now, and not a cached copy.
	live bool
	// caching lists the platforms that have the cache.
	caching []*peer.Platform

	settings settings
	cleanups []func()
}

// Run runs the command that args name, and returns its exit code.
func Run(ctx context.Context, p Process, args []string) int {
	a := newApp(p)
	defer func() {
		for _, cleanup := range slices.Backward(a.cleanups) {
			cleanup()
		}
	}()
	root := a.rootCommand()
	refuseUnknownTopics(root)
	root.SetArgs(append([]string{}, args...)) // nil would mean os.Args
	cmd, err := root.ExecuteContextC(ctx)
	if err != nil && !a.started {
		a.json = slices.Contains(args, "--json") // parsing may have stopped short of it
		err = usageError(cmd, args, err)
	}
	if err == nil && !a.placed {
		err = a.out.Err()
	}
	defer a.settleCache(ctx, err) // after everything has been printed
	return a.finish(err)
}

func newApp(p Process) *app {
	return &app{Process: p, warned: map[string]bool{}, out: output.NewPrinter(p.Stdout), log: output.NewPrinter(p.Stderr)}
}

func (a *app) rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "ucpkit",
		Short: "Inspect and buy from businesses that speak the Universal Commerce Protocol",
		Long: `Inspect and buy from businesses that speak the Universal Commerce Protocol.

To try it, run "ucpkit sandbox". It starts a test business on this machine and
prints the commands of a first purchase.

A BUSINESS is a host such as shop.example, or its URL. One on this machine
needs no setup. Any other fetches your platform's profile: see "ucpkit profile".`,
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	if info, ok := debug.ReadBuildInfo(); ok {
		root.Version = info.Main.Version
	}
	root.SetOut(a.Stdout)
	root.SetErr(a.Stderr)
	root.PersistentFlags().BoolVar(&a.json, "json", false, "print one JSON document, errors included")
	root.PersistentFlags().BoolVar(&a.verbose, "verbose", false, "log each operation on standard error")

	group := func(title string, commands ...*cobra.Command) {
		root.AddGroup(&cobra.Group{ID: title, Title: title})
		for _, c := range commands {
			c.GroupID = title
			root.AddCommand(c)
		}
	}
	group("Shop:", a.searchCommand(), a.productCommand(), a.cartCommand(), a.checkoutCommand(), a.orderCommand(), a.permalinkCommand())
	group("Examine:", a.inspectCommand(), a.doctorCommand(), a.schemaCommand())
	group("Set up and serve:", a.sandboxCommand(), a.profileCommand(), a.keygenCommand(), a.mcpCommand())
	root.AddCommand(
		&cobra.Command{Use: "environment", Short: "The variables that ucpkit reads, secrets among them", Long: environmentHelp},
		&cobra.Command{Use: "exit-codes", Short: "What each exit code means", Long: exit.Help},
	)
	return root
}

// command completes c with what it does, and how many arguments it takes. A
// negative most means any number.
func (a *app) command(c *cobra.Command, least, most int, do func(ctx context.Context, args []string) error) *cobra.Command {
	c.Args = func(c *cobra.Command, args []string) error {
		if len(args) < least || most >= 0 && len(args) > most {
			return exit.BadInput("wrong number of arguments: want %s %s", c.Parent().CommandPath(), c.Use)
		}
		return nil
	}
	c.RunE = func(c *cobra.Command, args []string) error {
		a.started = true
		return do(c.Context(), args)
	}
	return c
}

// parent makes c hold subcommands. Left to cobra, a mistyped one would succeed.
func parent(c *cobra.Command, children ...*cobra.Command) *cobra.Command {
	c.Args = cobra.NoArgs
	c.RunE = func(c *cobra.Command, _ []string) error { return c.Help() }
	c.AddCommand(children...)
	return c
}
