// The Node side of process_executor.py: answers each line of its input on the descriptor named by its argument.
const { createWriteStream } = require('node:fs');
const { join } = require('node:path');
const { createInterface } = require('node:readline');

const { env } = process;
const answers = createWriteStream('', { fd: Number(process.argv[2]) });

async function invoke(invocation) {
  const deadline = Date.now() + 1000 * Number(env.AWS_LAMBDA_FUNCTION_TIMEOUT);
  const [, file, name] = /^(.*)\.([^.]+)$/.exec(env._HANDLER);
  return require(join(env.LAMBDA_TASK_ROOT, file))[name](JSON.parse(invocation.payload || '{}'), {
    awsRequestId: invocation['invoke-id'],
    invokedFunctionArn: invocation['invoked-function-arn'],
    functionName: env.AWS_LAMBDA_FUNCTION_NAME,
    functionVersion: env.AWS_LAMBDA_FUNCTION_VERSION,
    memoryLimitInMB: env.AWS_LAMBDA_FUNCTION_MEMORY_SIZE,
    logGroupName: env.AWS_LAMBDA_LOG_GROUP_NAME,
    logStreamName: env.AWS_LAMBDA_LOG_STREAM_NAME,
    getRemainingTimeInMillis: () => deadline - Date.now(),
  });
}

createInterface({ input: process.stdin })
  .on('line', async (line) => {
    const answer = await invoke(JSON.parse(line)).then(
      (result) => ({ failed: false, result: result ?? null }),
      (error) => {
        console.error(error);
        return { failed: true, result: { errorType: error?.name, errorMessage: error?.message } };
      },
    );
    answers.write(`${JSON.stringify(answer)}\n`);
  })
  .on('close', () => process.exit());
