package commands

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/exit"
)

// otherNames are what people call a command or a flag before they know its name.
var otherNames = map[string][]string{
	"create": {"new", "open"}, "get": {"show", "status"}, "update": {"add", "remove", "edit"}, "complete": {"pay", "buy"},
	"cancel": {"delete"}, "list": {"ls"}, "checkout": {"buy"}, "search": {"catalog", "find"}, "inspect": {"discover"},
	"postal-code": {"zip", "postcode"}, "street": {"address"}, "region": {"state"}, "code": {"discount", "coupon"}, "first-name": {"name"},
}

// secretFlags are the flags that people look for, and the variables that take their place.
var secretFlags = map[string]string{ //nolint:gosec // names, not values
	"token": "UCPKIT_PAYMENT_TOKEN or UCPKIT_BEARER_TOKEN", "payment-token": "UCPKIT_PAYMENT_TOKEN",
	"bearer-token": "UCPKIT_BEARER_TOKEN", "api-key": "UCPKIT_API_KEY", "proxy": "UCPKIT_PROXY",
	"client-secret": "UCPKIT_SHOPIFY_CLIENT_SECRET",
}

// valueKinds says what each type of flag takes.
var valueKinds = map[string]string{
	"int": "a whole number", "uint16": "a number from 0 to 65535", "duration": "a time with its unit, such as 5s", "bool": "true or false",
}

// usageError explains why cobra refused args, having got as far as c.
func usageError(c *cobra.Command, args []string, err error) error {
	// A mistyped subcommand comes first, since its flags are unknown too.
	if word := strayWord(c, args); word != "" {
		return unknownCommand(c, word)
	}
	if exit.Describe(err).Hint != "" {
		return err
	}
	text := strings.Join(strings.Fields(err.Error()), " ")
	if e, ok := errors.AsType[*pflag.NotExistError](err); ok {
		text = unknownFlag(c, e)
	}
	if e, ok := errors.AsType[*pflag.InvalidValueError](err); ok && valueKinds[e.GetFlag().Value.Type()] != "" {
		text = fmt.Sprintf("--%s is %q, want %s", e.GetFlag().Name, e.GetValue(), valueKinds[e.GetFlag().Value.Type()])
	}
	return exit.WithHint(exit.BadInput("%s", text), "See '%s --help'.", c.CommandPath())
}

// strayWord returns what stands where one of c's subcommands should, or "".
func strayWord(c *cobra.Command, args []string) string {
	words := slices.DeleteFunc(slices.Clone(args), func(arg string) bool { return arg == "--json" || arg == "--verbose" })
	depth := strings.Count(c.CommandPath(), " ")
	if !c.HasSubCommands() || len(words) <= depth || strings.HasPrefix(words[depth], "-") {
		return ""
	}
	return words[depth]
}

func unknownCommand(c *cobra.Command, word string) error {
	var names []string
	for _, child := range c.Commands() {
		if child.IsAvailableCommand() {
			names = append(names, child.Name())
		}
	}
	err := exit.BadInput("unknown command %q for %q%s", word, c.CommandPath(), didYouMean("", word, names))
	return exit.WithHint(err, "Its commands are %s. See '%s --help'.", join(names), c.CommandPath())
}

func unknownFlag(c *cobra.Command, e *pflag.NotExistError) string {
	name, dashes := e.GetSpecifiedName(), "--"
	if letters := e.GetSpecifiedShortnames(); letters != "" {
		name, _, _ = strings.Cut(letters, "=") // the value may be a secret
		dashes = "-"
	}
	if variable := secretFlags[name]; variable != "" {
		return fmt.Sprintf("unknown flag %s%s: secrets are never flags, so set %s", dashes, name, variable)
	}
	var names []string
	c.Flags().VisitAll(func(f *pflag.Flag) { names = append(names, f.Name) })
	return "unknown flag " + dashes + name + didYouMean("--", name, names)
}

// didYouMean offers the names that are nearest to word, each after a prefix.
func didYouMean(prefix, word string, names []string) string {
	var holder cobra.Command // cobra compares only the names of commands
	for _, name := range names {
		holder.AddCommand(&cobra.Command{Use: name, SuggestFor: otherNames[name], Run: func(*cobra.Command, []string) {}})
	}
	for distance := range 3 {
		holder.SuggestionsMinimumDistance = min(distance, len(word)/2)
		if near := slices.Compact(holder.SuggestionsFor(word)); len(near) > 0 {
			return "; did you mean " + prefix + strings.Join(near, " or "+prefix) + "?"
		}
	}
	return ""
}

// refuseUnknownTopics makes "help" fail for a word that names nothing. Left to
// cobra, it would print some other help and succeed.
func refuseUnknownTopics(root *cobra.Command) {
	root.InitDefaultHelpCmd()
	help, _, _ := root.Find([]string{"help"})
	help.Args = func(_ *cobra.Command, args []string) error {
		c, rest, _ := root.Find(args)
		if len(rest) > 0 && c.HasSubCommands() {
			return unknownCommand(c, rest[0])
		}
		return nil
	}
}

// checkBusiness catches a word that stands where the business was left out.
func checkBusiness(arg string) error {
	if strings.ContainsAny(arg, ".:") || onThisMachine(arg) {
		return nil
	}
	return exit.WithHint(exit.BadInput("%q is not a business", arg),
		"The BUSINESS comes first. It is a host such as shop.example, or a URL such as the sandbox prints.")
}
