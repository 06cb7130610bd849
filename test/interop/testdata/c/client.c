// Exercises the C client against the broker at the URL given. It prints
// "ready for a restart" once, and ends with status 0 only if every check held.
#include <nats/nats.h>
#include <semaphore.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { TIMEOUT_MS = 20000 };

#define REQUIRE(condition) require(condition, #condition, __LINE__)
#define OK(call) require((call) == NATS_OK, #call, __LINE__)

static void require(bool holds, const char *text, int line) {
  if (holds) return;
  fprintf(stderr, "client.c:%d: %s failed\n", line, text);
  nats_PrintLastErrorStack(stderr);
  exit(1);
}

static bool carries(natsMsg *msg, const char *text) {
  return natsMsg_GetDataLength(msg) == (int)strlen(text) && memcmp(natsMsg_GetData(msg), text, strlen(text)) == 0;
}

static void greet(natsConnection *nc, natsSubscription *sub, natsMsg *msg, void *unused) {
  REQUIRE(carries(msg, "c"));
  OK(natsConnection_PublishString(nc, natsMsg_GetReply(msg), "hello c"));
  natsMsg_Destroy(msg);
}

static void on_reconnect(natsConnection *nc, void *reconnected) { sem_post(reconnected); }

static void exercise(natsConnection *nc, natsSubscription *news) {
  natsMsg *msg;
  OK(natsConnection_PublishString(nc, "news.plain", "text"));
  OK(natsSubscription_NextMsg(&msg, news, TIMEOUT_MS));
  REQUIRE(strcmp(natsMsg_GetSubject(msg), "news.plain") == 0 && carries(msg, "text"));
  natsMsg_Destroy(msg);

  OK(natsMsg_Create(&msg, "news.headed", NULL, "body", 4));
  OK(natsMsgHeader_Set(msg, "Colour", "red"));
  OK(natsConnection_PublishMsg(nc, msg));
  natsMsg_Destroy(msg);
  const char *colour;
  OK(natsSubscription_NextMsg(&msg, news, TIMEOUT_MS));
  OK(natsMsgHeader_Get(msg, "Colour", &colour));
  REQUIRE(strcmp(colour, "red") == 0 && carries(msg, "body"));
  natsMsg_Destroy(msg);

  OK(natsConnection_RequestString(&msg, nc, "greet", "c", TIMEOUT_MS));
  REQUIRE(carries(msg, "hello c"));
  natsMsg_Destroy(msg);
  REQUIRE(natsConnection_RequestString(&msg, nc, "nobody", "", TIMEOUT_MS) == NATS_NO_RESPONDERS);
}

int main(int argc, char **argv) {
  REQUIRE(argc == 2);
  sem_t reconnected;
  REQUIRE(sem_init(&reconnected, 0, 0) == 0);

  natsOptions *options;
  OK(natsOptions_Create(&options));
  OK(natsOptions_SetURL(options, argv[1]));
  OK(natsOptions_SetTimeout(options, TIMEOUT_MS));
  OK(natsOptions_SetMaxReconnect(options, -1));
  OK(natsOptions_SetReconnectWait(options, 20));
  OK(natsOptions_SetReconnectedCB(options, on_reconnect, &reconnected));

  natsConnection *nc;
  natsSubscription *news, *greeter;
  OK(natsConnection_Connect(&nc, options));
  OK(natsConnection_SubscribeSync(&news, nc, "news.*"));
  OK(natsConnection_QueueSubscribe(&greeter, nc, "greet", "greeters", greet, NULL));
  exercise(nc, news);

  puts("ready for a restart");
  fflush(stdout);
  REQUIRE(sem_wait(&reconnected) == 0);

  exercise(nc, news);
  natsConnection_Close(nc);
  return 0;
}
