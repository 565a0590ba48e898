package commands

import (
	"fmt"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/ucpkit/ucpkit/internal/testing/apitest"
)

// Scripts depend on commands and flags as programs do on functions.
func TestRecordedCommandLine(t *testing.T) {
	var features []string
	var walk func(*cobra.Command)
	walk = func(c *cobra.Command) {
		features = append(features, c.CommandPath())
		c.LocalFlags().VisitAll(func(f *pflag.Flag) {
			features = append(features, strings.TrimSpace(fmt.Sprintf("%s --%s %s %s", c.CommandPath(), f.Name, f.Value.Type(), f.Shorthand)))
		})
		for _, sub := range c.Commands() {
			walk(sub)
		}
	}
	walk(newApp(Process{Getenv: func(string) string { return "" }}).rootCommand())
	apitest.Check(t, "../../../../api/command.txt", features)
}
