// What the stand-ins share. They are for trying the guides, and never for production.
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';

/** Serves on loopback only. `handle` gets the request, its body as text, and the response. */
export function serve(name, port, handle) {
  const server = createServer(async (request, response) => {
    try {
      handle(request, await text(request), response);
    } catch (error) {
      sendJson(response, 400, { error: error.message });
    }
  });
  server.on('error', (error) => {
    console.error(`The stand-in ${name} cannot listen: ${error.message}`);
    process.exitCode = 1;
  });
  server.listen(port, '127.0.0.1', () => console.log(`The stand-in ${name} listens on 127.0.0.1:${port}`));
}

export function sendJson(response, status, value) {
  response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(value));
}
