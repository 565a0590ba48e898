// Ucpkit inspects UCP businesses, buys from them, and runs one to test against.
//
// Start with "ucpkit sandbox", which prints the commands of a first purchase.
// "ucpkit help" lists the rest, and docs/command.md is the manual.
package main

import (
	"context"
	"io"
	"os"
	"os/signal"
	"runtime/debug"
	"slices"
	"strings"
	"syscall"

	"github.com/spf13/cobra"
	"golang.org/x/term"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal kills
	// Both ends count: nobody can answer a question that went to a file.
	terminal := term.IsTerminal(int(os.Stdin.Fd())) && term.IsTerminal(int(os.Stderr.Fd()))
	os.Exit(run(ctx, process{os.Stdin, os.Stdout, os.Stderr, os.Getenv, terminal}, os.Args[1:]))
}

// A process is what the command has from the operating system.
type process struct {
	stdin          io.Reader
	stdout, stderr io.Writer
	getenv         func(string) string
	terminal       bool
}

// An app is one run of the command.
type app struct {
	process
	out, log *printer
	json     bool
	verbose  bool
	// started tells a command's own errors from cobra's, which are about usage.
	started bool
	// placed keeps the exit code at 0 whatever fails afterwards: an order exists.
	placed bool

	settings settings
	cleanups []func()
}

func run(ctx context.Context, p process, args []string) int {
	a := &app{process: p, out: &printer{w: p.stdout}, log: &printer{w: p.stderr}}
	defer func() {
		for _, cleanup := range slices.Backward(a.cleanups) {
			cleanup()
		}
	}()
	root := a.rootCommand()
	root.SetArgs(append([]string{}, args...)) // nil would mean os.Args
	cmd, err := root.ExecuteContextC(ctx)
	if err != nil && !a.started {
		a.json = slices.Contains(args, "--json") // parsing may have stopped short of it
		err = withHint(badInput("%s", strings.Join(strings.Fields(err.Error()), " ")), "See '%s --help'.", cmd.CommandPath())
	}
	if err == nil && !a.placed {
		err = a.out.err
	}
	return a.finish(err)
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
	root.SetOut(a.stdout)
	root.SetErr(a.stderr)
	root.PersistentFlags().BoolVar(&a.json, "json", false, "print one JSON document, errors included")
	root.PersistentFlags().BoolVar(&a.verbose, "verbose", false, "log each operation on standard error")

	group := func(title string, commands ...*cobra.Command) {
		root.AddGroup(&cobra.Group{ID: title, Title: title})
		for _, c := range commands {
			c.GroupID = title
			root.AddCommand(c)
		}
	}
	group("Shop:", a.searchCommand(), a.cartCommand(), a.checkoutCommand(), a.orderCommand(), a.permalinkCommand())
	group("Examine:", a.inspectCommand(), a.doctorCommand(), a.schemaCommand())
	group("Set up and serve:", a.sandboxCommand(), a.profileCommand(), a.keygenCommand(), a.mcpCommand())
	root.AddCommand(
		&cobra.Command{Use: "environment", Short: "The variables that ucpkit reads, secrets among them", Long: environmentHelp},
		&cobra.Command{Use: "exit-codes", Short: "What each exit code means", Long: exitHelp},
	)
	return root
}

// command completes c with what it does, and how many arguments it takes. A
// negative most means any number.
func (a *app) command(c *cobra.Command, least, most int, do func(ctx context.Context, args []string) error) *cobra.Command {
	c.Args = func(c *cobra.Command, args []string) error {
		if len(args) < least || most >= 0 && len(args) > most {
			return badInput("wrong number of arguments: want %s %s", c.Parent().CommandPath(), c.Use)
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
