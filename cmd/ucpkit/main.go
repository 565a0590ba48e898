// Ucpkit inspects UCP businesses, buys from them, and runs one to test against.
//
// Start with "ucpkit sandbox", which prints the commands of a first purchase.
// "ucpkit help" lists the rest, and docs/command.md is the manual.
package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"

	"golang.org/x/term"

	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/commands"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal kills
	// Both ends count: nobody can answer a question that went to a file.
	terminal := term.IsTerminal(int(os.Stdin.Fd())) && term.IsTerminal(int(os.Stderr.Fd()))
	process := commands.Process{Stdin: os.Stdin, Stdout: os.Stdout, Stderr: os.Stderr, Getenv: os.Getenv, Terminal: terminal}
	os.Exit(commands.Run(ctx, process, os.Args[1:]))
}
