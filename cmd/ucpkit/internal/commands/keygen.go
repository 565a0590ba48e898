package commands

import (
	"context"
	"errors"
	"io/fs"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/exit"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/files"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/output"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

func (a *app) keygenCommand() *cobra.Command {
	var algorithm string
	c := &cobra.Command{
		Use: "keygen FILE", Short: "Make a key to sign requests with",
		Long: `Make a key to sign requests with. FILE gets the private key, with mode 0600, and
is never overwritten. It is a JWK if its name ends in .jwk or .json, and else PEM.`,
		Example: "  ucpkit keygen platform.pem",
	}
	c.Flags().StringVar(&algorithm, "algorithm", string(negotiate.ES256), "ES256, which every business accepts, ES384 or Ed25519")
	return a.command(c, 1, 1, func(_ context.Context, args []string) error {
		file := args[0]
		if file == "-" {
			return exit.BadInput("a private key is never printed: name a file")
		}
		if _, err := choices("--algorithm", []negotiate.Algorithm{negotiate.ES256, negotiate.ES384, negotiate.Ed25519}, algorithm); err != nil {
			return err
		}
		key, err := negotiate.GenerateKey(negotiate.Algorithm(algorithm))
		if err != nil {
			return err
		}
		public, err := negotiate.PublicJWK(key)
		if err != nil {
			return err
		}
		marshal := negotiate.MarshalKeyPEM
		if ext := strings.ToLower(filepath.Ext(file)); ext == ".jwk" || ext == ".json" {
			marshal = negotiate.MarshalKeyJWK
		}
		private, err := marshal(key)
		if err != nil {
			return err
		}
		if err := files.CreatePrivate(file, private); errors.Is(err, fs.ErrExist) {
			return exit.BadInput("%s exists, and a key is never overwritten: choose another name", file)
		} else if err != nil {
			return err
		}
		a.show(struct {
			File      string  `json:"file"`
			PublicKey ucp.JWK `json:"public_key"`
		}{file, public}, func(p *output.Printer) {
			p.Line("Wrote the %s key %s to %s. Keep that file secret.", algorithm, key.ID, file)
			p.Line("To publish its public half: ucpkit profile DIR --profile-url URL --key %s", output.Quote(file))
			p.Line("To sign with it: set UCPKIT_KEY_FILE=%s", output.Quote(file))
		})
		return nil
	})
}
