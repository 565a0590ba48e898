package redisstore

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"time"

	"github.com/redis/go-redis/v9"
)

// go-redis sends a command again when its reply is lost, and a Cluster client
// can't be stopped without breaking resharding. So each write leaves its answer
// in a receipt, under a random name that only its own copies carry. The entry
// could not serve: another caller may write the same bytes, or replace them.
const (
	writeTimeout = 30 * time.Second
	receiptLife  = 2 * writeTimeout
)

var errTooLate = errors.New("the reply came too late to be trusted; the write may have taken effect")

// once makes a script that runs body only if its last key, the receipt, is
// absent. A refusal gets a receipt too, or a delayed copy could still win.
func once(body string) *redis.Script {
	return redis.NewScript(fmt.Sprintf(`
local receipt = redis.call("GET", KEYS[#KEYS])
if receipt then return cjson.decode(receipt) end
local function write()
%s
end
local answer = write()
redis.call("SET", KEYS[#KEYS], cjson.encode(answer), "PX", %d)
return answer`, body, receiptLife.Milliseconds()))
}

// write runs a script that once made.
func (s *Store) write(ctx context.Context, script *redis.Script, keys []string, args ...any) *redis.Cmd {
	ctx, cancel := context.WithTimeout(ctx, writeTimeout)
	defer cancel()
	began := time.Now()
	cmd := script.Run(ctx, s.client, append(keys, s.beside(keys[0], "receipt", rand.Text())), args...)
	// A client can ignore deadlines, and a copy sent so late would find no receipt.
	if cmd.Err() == nil && time.Since(began) >= receiptLife {
		cmd.SetErr(errTooLate)
	}
	return cmd
}
